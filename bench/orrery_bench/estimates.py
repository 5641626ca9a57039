"""How near `orrery check` comes to the events, time and memory of real runs."""
import re
from pathlib import Path
from typing import Any, Iterator, NamedTuple

from .figures import Figure
from .runner import BenchError, Runner

ROOT = Path(__file__).parents[2]
LONGEST_SECONDS = 4
"""A backend that expects to take longer is left out."""
SHORTEST_SECONDS = 0.2
"""The time of a shorter run is mostly the start of the process."""

UNITS = {"": 1, "million": 1e6, "billion": 1e9, "trillion": 1e12, "s": 1, "min": 60, "h": 3600, "d": 86400,
         "MiB": 1, "GiB": 2**10, "TiB": 2**20}
ROW = re.compile(r"^ +(\w+) +([\d.]+) ?([a-z]*) +([\d.]+) (\w+) +([\d.]+) (\w+)$", re.MULTILINE)


class Amounts(NamedTuple):
    events: float
    time: float
    memory: float


def fat_tree(pods: int, phase: dict[str, Any], **system: str) -> dict[str, Any]:
    topology = {"type": "fat-tree", "pods": pods, "leaves-per-pod": 16, "npus-per-leaf": 32,
                "bandwidth": "400Gb/s", "latency": "1us"}
    return {"network": {"topology": topology}, "system": system, "jobs": [{"phases": [phase]}]}


# The examples take little more memory than the program itself, so these test the rest of its estimate.
LARGE = {
    "all-to-all-1k": fat_tree(2, {"collective": "all-to-all", "size": "4MiB"}),
    "permutation-4k": fat_tree(8, {"flows": "permutation", "size": "128KiB"}),
    "all-reduce-64k": fat_tree(128, {"collective": "all-reduce", "size": "1MiB"},
                               **{"all-reduce-implementation": "halvingDoubling"}),
}


def estimates_of(runner: Runner, scenario: Path) -> dict[str, Amounts]:
    output = runner.once([str(runner.program), "check", "--scenario", str(scenario)], runner.folder).output
    rows = {backend: Amounts(*(float(number) * UNITS[unit] for number, unit in zip(words[::2], words[1::2])))
            for backend, *words in ROW.findall(output)}
    if not rows:
        raise BenchError(f"orrery check gave no estimate for {scenario}:\n{output}")
    return rows


def scenarios(runner: Runner) -> Iterator[Path]:
    yield from sorted((ROOT / "examples").glob("*.yml"))
    yield from sorted((ROOT / "bench/scenarios").glob("*.yml"))
    for name, scenario in LARGE.items():
        yield runner.written(name, scenario)


def against_runs(runner: Runner) -> Iterator[Figure]:
    """For each backend and quantity, the lowest and the highest ratio of estimate to measurement."""
    ratios: dict[tuple[str, str], list[tuple[float, str]]] = {}
    for path in scenarios(runner):
        for backend, expected in estimates_of(runner, path).items():
            if expected.time > LONGEST_SECONDS:
                continue
            run = runner.alone(path, "--backend", backend)
            measured = Amounts(float(run.facts["events_per_rank"].sum()), run.cost.seconds, run.cost.mebibytes)
            for quantity, estimate, real in zip(Amounts._fields, expected, measured):
                if quantity != "time" or max(estimate, real) >= SHORTEST_SECONDS:
                    ratios.setdefault((backend, quantity), []).append((estimate / real, path.stem))
    for (backend, quantity), found in sorted(ratios.items()):
        for end, (ratio, name) in ("lowest", min(found)), ("highest", max(found)):
            yield Figure(f"{backend}, {end}", ratio, f"times the real {quantity}", f"{name}, of {len(found)} runs")
