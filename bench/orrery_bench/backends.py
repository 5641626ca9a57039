"""What the coarser backends miss, and what they save."""
from pathlib import Path
from typing import Iterator

from .figures import Figure
from .runner import Runner


def error_and_cost(runner: Runner) -> Iterator[Figure]:
    for path in sorted((Path(__file__).parents[1] / "scenarios").glob("*.yml")):
        packet = runner.orrery(["--scenario", str(path), "--backend", "packet"], runner.folder)
        for backend in "congestion", "analytical":
            run = runner.orrery(["--scenario", str(path), "--backend", backend], runner.folder)
            name = f"{path.stem}, {backend}"
            yield Figure(name, 100 * (run.finish_ns / packet.finish_ns - 1), "% from packet's time")
            yield Figure(name, packet.facts["simulating_seconds"] / run.facts["simulating_seconds"], "times faster")
