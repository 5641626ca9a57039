"""The little of a run that the top of the page speaks of."""

from dataclasses import dataclass
from operator import itemgetter

from ..figures import Figures, figures_of, has_rows, job_name
from ..results import Results
from ..serving import Row, objectives_of, serving_rows
from .fabric_layout import node_name, tiers_of
from .split import STRAGGLERS, Split, split_of
from .stragglers import slowest_npu

#: How the warning starts that a run gives for links with more than they can carry.
OVERLOAD_WARNING = "the analytical backend has no queues"
#: Of the critical path.
NOTABLE_STRAGGLING = 0.05


@dataclass(frozen=True)
class Digest:
    """It is about the run's *main* job: the first that trains or serves a model, or else the first."""

    figures: Figures
    network: Row
    jobs: int
    name: str
    #: Its rows of `/jobs`, of `/training` and of `/serving`. The last two may be empty.
    job: Row
    training: Row
    serving: Row
    #: ASTRA-sim's inputs, which have no name, as one step.
    is_one_trace: bool
    #: Those of a serving job, as `objectives_of` gives them.
    objectives: dict[str, float]
    split: Split
    #: As `slowest_npu` gives it, if stragglers are a notable part of the step.
    straggler: tuple[int, float] | None
    #: The first row of `/training`, of any job, that needs more memory than a GPU has; or empty.
    too_large: Row
    #: The change that helps the main job most; empty without what-ifs.
    best_change: Row
    #: Whether the run has flows, and all are the main job's. Percentiles that mix in mice would say little of it.
    has_own_flows: bool
    #: The names of its two ends.
    busiest_link: tuple[str, ...]
    partial_until_ns: int | None
    is_overloaded: bool


def digest_of(results: Results) -> Digest:
    trainings = results.training.to_dict("records") if "training" in results else []
    servings = serving_rows(results)
    main = min((row["job"] for row in trainings + servings), default=0)
    changes = sorted(results.what_ifs.to_dict("records") if "what_ifs" in results else [], key=itemgetter("time_ns"))
    split = split_of(results, main)

    def own(rows: list[Row]) -> Row:
        return next((row for row in rows if row["job"] == main), {})

    return Digest(
        figures=figures_of(results), network=results.configuration["network"], jobs=len(results.jobs),
        name=job_name(results, main), job=results.jobs.loc[main].to_dict(), training=own(trainings),
        serving=own(servings), is_one_trace=not results.jobs["name"][main] and results.jobs.steps[main] == 1,
        objectives=objectives_of(results, main) if own(servings) else {}, split=split,
        straggler=slowest_npu(results, main) if split.share(STRAGGLERS) >= NOTABLE_STRAGGLING else None,
        too_large=next((row for row in trainings if row["memory_bytes"] > row["capacity_bytes"]), {}),
        best_change=own(changes), has_own_flows=_has_own_flows(results, main), busiest_link=_busiest_link(results),
        partial_until_ns=results.partial_until_ns,
        is_overloaded=any(warning.startswith(OVERLOAD_WARNING) for warning in results.run["warnings"]))


def _has_own_flows(results: Results, job: int) -> bool:
    if has_rows(results, "flows"):
        return bool((results.flows.job == job).all())
    return has_rows(results, "messages") and len(results.jobs) == 1


def _busiest_link(results: Results) -> tuple[str, ...]:
    if not has_rows(results, "links"):
        return ()
    row, tiers = results.links.busy_ns.idxmax(), tiers_of(results)
    names = (node_name(results.links[end][row], tiers) for end in ("source", "target"))
    return tuple(name.replace("npu", "NPU").replace("scale-up", "scale-up switch") for name in names)
