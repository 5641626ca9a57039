"""What the coarser backends miss, and what they save."""
from statistics import fmean, median
from typing import Iterator

from .figures import Figure
from .runner import BenchError, Runner

BACKENDS = "flow", "congestion", "analytical"
ERROR = "% from packet's time"
GAIN = "times faster"


def error_and_cost(runner: Runner) -> Iterator[Figure]:
    errors: dict[str, dict[str, float]] = {backend: {} for backend in BACKENDS}
    gains: dict[str, list[float]] = {backend: [] for backend in BACKENDS}
    paths = sorted(runner.options.scenarios.resolve().glob("*.yml"))
    if not paths:
        raise BenchError(f"{runner.options.scenarios} has no .yml file; give --scenarios a folder of scenarios")
    for path in paths:
        packet = runner.alone(path, "--backend", "packet")
        for backend in BACKENDS:
            run = runner.alone(path, "--backend", backend)
            errors[backend][path.stem] = 100 * (run.finish_ns / packet.finish_ns - 1)
            gains[backend].append(packet.facts["simulating_seconds"] / run.facts["simulating_seconds"])
            yield Figure(f"{path.stem}, {backend}", errors[backend][path.stem], ERROR)
            yield Figure(f"{path.stem}, {backend}", gains[backend][-1], GAIN)
    for backend in BACKENDS:
        worst, scenario = max((abs(error), name) for name, error in errors[backend].items())
        yield Figure(f"mean, {backend}", fmean(map(abs, errors[backend].values())), ERROR, "either way")
        yield Figure(f"worst, {backend}", worst, ERROR, scenario)
        yield Figure(f"median, {backend}", median(gains[backend]), GAIN)
