"""How a job's time divides into compute, waits and communication."""

from dataclasses import dataclass

import pandas as pd

from ..figures import working_npus
from ..results import Results

COMPUTE, COMMUNICATION, BUBBLE, STRAGGLERS, BARRIERS = "compute", "communication", "bubble", "stragglers", "barriers"
DELAYS = "delays"
PARALLELISMS = ("tensor", "context", "expert", "pipeline", "data")
#: What a sentence calls each.
PHRASES = {COMPUTE: "compute", COMMUNICATION: "waiting for communication",
           BUBBLE: "pipeline bubble (one stage waiting for another)", STRAGGLERS: "waiting for slower NPUs",
           BARRIERS: "waiting at barriers", DELAYS: "the workload's own pauses"}


@dataclass(frozen=True)
class Split:
    #: In ns, by the keys of `PHRASES`.
    times: dict[str, float]
    #: Or else it is the whole time of the average NPU.
    is_critical_path: bool
    #: The kind of parallelism that has most of the communication, and the tier of links that has most of that.
    parallelism: str = ""
    links: str = ""

    def share(self, part: str) -> float:
        return self.times.get(part, 0) / (sum(self.times.values()) or 1)


def route_of(tier: str) -> str:
    """A tier of switches is the highest that the traffic reaches, and need not be where it is held up."""
    if tier == "sites":
        return "between sites"
    return f"through {tier} switches" if tier in ("leaf", "spine", "core") else f"over {tier} links"


def split_of(results: Results, job: int) -> Split:
    """Along the critical path, if the job has one."""
    if "critical_path" in results and len(path := results.critical_path[results.critical_path.job == job]):
        sending = path.part.isin((COMMUNICATION, *PARALLELISMS))
        times = path.time_ns.groupby(path.part.mask(sending, COMMUNICATION)).sum()
        parallelism = _majority(path[sending], "part")
        if parallelism in PARALLELISMS:
            return Split(dict(times), True, parallelism, _majority(path[path.part == parallelism], "links"))
        return Split(dict(times), True)
    npus = working_npus(results)
    mean = npus.loc[npus.job == job, ["elapsed_ns", "exposed_comm_ns", "bubble_ns", "barrier_ns"]].mean()
    return Split({COMPUTE: max(mean.elapsed_ns - mean.exposed_comm_ns, 0), BUBBLE: mean.bubble_ns,
                  COMMUNICATION: max(mean.exposed_comm_ns - mean.bubble_ns - mean.barrier_ns, 0),
                  BARRIERS: mean.barrier_ns}, False)


def _majority(path: pd.DataFrame, column: str) -> str:
    """The value that has more than half of the time, if any."""
    times = path.groupby(column).time_ns.sum()
    return str(times.idxmax()) if 2 * times.max() > times.sum() else ""
