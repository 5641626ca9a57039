"""The figures that matter: a few large ones for one run, and a table for several."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..serving import PER_GPU, PER_USER
from ..text import amount, counted, duration, memory_size, percent, rough_percent, three_digits
from .digest import Digest
from .markup import Content, Markup, join, note, table, tag, user_name
from .names import RunName
from .ranking import (COST, GOODPUT, SERVING_RATE, STEP, TRAINING_RATE, USER_RATE, against, contenders, flaw_of,
                      measures_for)
from .split import BARRIERS, BUBBLE, COMMUNICATION, STRAGGLERS

MOST_TILES = 6
#: By their keys among a run's figures: a short name, what it means, and how it is written.
FIGURES: dict[str, tuple[str, str, Callable[[float], str]]] = {
    "tokens_per_second_per_gpu": (TRAINING_RATE.name, "tokens a second for each GPU", three_digits),
    "mfu": ("MFU", "of the GPUs' peak FLOP/s goes into the model (MFU)", percent),
    "memory_bytes": ("Memory", "of memory in the fullest GPU", memory_size),
    PER_GPU: (SERVING_RATE.name, "output tokens a second for each GPU", three_digits),
    PER_USER: (USER_RATE.name, "tokens a second for each user", three_digits),
    "ttft_p99_ns": ("First token, p99", "or less to the first token for 99% of requests", duration),
    "good_share": ("Meet the objectives", "of requests meet all objectives", percent),
    "cost": (COST.name, "for the machine, at the scenario's prices", amount),
    "finish_ns": ("Whole run", "for the whole run, in simulated time", duration),
    "flow_p99_ns": ("Flows, p99", "or less for 99% of all flows", duration),
    "busiest_link_share": ("Busiest link's load", "load on the busiest link", percent)}
WAITS = {COMMUNICATION: "Exposed communication", BUBBLE: "Pipeline bubble", STRAGGLERS: "Stragglers",
         BARRIERS: "At barriers"}


def system_of(run: Digest) -> str:
    return f"{counted(int(run.figures['npus']), 'NPU')} on {run.network['topology']}, {run.network['backend']} backend"


def _figure(run: Digest, key: str) -> str:
    """Empty if the run lacks it, or if it says nothing."""
    # A serving job ends when its requests do, and a lone step is the whole run.
    is_idle = key == "finish_ns" and (run.figures[key] == STEP.of(run) or bool(run.serving and run.jobs == 1))
    return FIGURES[key][2](run.figures[key]) if key in run.figures and not is_idle else ""


def tiles(run: Digest) -> Markup:
    shown = [(_figure(run, key), meaning) for key, (_, meaning, _) in FIGURES.items() if _figure(run, key)]
    if (step := STEP.of(run)) is not None:
        shown.insert(0, (duration(step), "for the workload" if run.is_one_trace else "for a step"))
        if not run.training and run.split.share(COMMUNICATION) > 0:
            shown.insert(1, (rough_percent(run.split.share(COMMUNICATION)), "of it waiting for communication"))
    return tag("div", *(tag("div", tag("b", value), meaning) for value, meaning in shown[:MOST_TILES]), class_="tiles")


def _wait(run: Digest, part: str) -> str:
    return rough_percent(run.split.share(part)) if not run.serving and run.split.share(part) > 0 else ""


def _ranking_columns(runs: Sequence[Digest]) -> Iterator[tuple[str, list[str]]]:
    measures = measures_for(runs)[:1]
    for measure in dict.fromkeys([*measures, STEP]):
        values = [measure.of(run) for run in runs]
        yield measure.name, ["" if value is None else measure.describe(value) for value in values]
        ranked = measure.ranked(runs, contenders(runs))
        if measure in measures and ranked:
            best = ranked[0][1]
            gaps = {number: "best" if value == best else against(value, best) for number, value in ranked}
            yield "Against the best", [gaps.get(number, "not counted") for number in range(len(runs))]


def runs_table(runs: Sequence[Digest], names: Sequence[RunName]) -> Markup:
    columns = dict(_ranking_columns(runs))
    columns |= {heading: list(map(partial(_wait, part=part), runs)) for part, heading in WAITS.items()}
    columns |= {heading: list(map(partial(_figure, key=key), runs)) for key, (heading, _, _) in FIGURES.items()
                if heading not in columns}
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    has_one_system = len(set(map(system_of, runs))) == 1
    rows: list[list[Content]] = [
        [join([tag("b", user_name(name.label)), tag("small", user_name(name.detail)),
               tag("small", "" if has_one_system else system_of(run)), _remarks(run)]),
         *(cells[number] or "–" for cells in columns.values())] for number, (run, name) in enumerate(zip(runs, names))]
    paths = {run.split.is_critical_path for run in runs if not run.serving}
    whole = " or else of ".join(text for is_path, text in ((True, "a step's critical path"),
                                                           (False, "the average NPU's time")) if is_path in paths)
    notes = {f"All have {system_of(runs[0])}.": has_one_system,
             "Exposed communication is what compute does not hide.": WAITS[COMMUNICATION] in columns,
             f"Waits are shares of {whole}.": any(heading in columns for heading in WAITS.values()),
             "MFU is the share of the GPUs' peak FLOP/s that goes into the model.": "MFU" in columns,
             "Goodput counts the requests a second that meet all objectives.": GOODPUT.name in columns}
    return join([table(["Run", *columns], rows), note(" ".join(text for text, applies in notes.items() if applies))])


def _remarks(run: Digest) -> Markup:
    return join([tag("small", "Main job: ", user_name(run.name)) if run.jobs > 1 else "",
                 tag("small", flaw[0].upper() + flaw[1:], class_="flaw") if (flaw := flaw_of(run)) else ""])
