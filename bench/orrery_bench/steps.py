"""Real training steps on more ranks."""
import json
import math
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Iterator

from . import standard
from .figures import Figure
from .flow import step_files
from .runner import Run, Runner, require_identical
from .scaling import projected, waiting


def long_enough(runner: Runner, scenario: Path, backend: str) -> list[str]:
    """The options that repeat the steps of every job until one rank takes --seconds."""
    words = ["--backend", backend]
    seconds = runner.contender(scenario, *words)().facts["simulating_seconds"]
    if seconds >= runner.options.seconds:
        return words
    times = math.ceil(1.3 * runner.options.seconds / seconds)
    jobs = json.loads(runner.dataset("configuration"))["scenario"]["jobs"]
    for number, job in enumerate(jobs):
        words += ["--set", f"jobs.{number}.steps={times * int(job.get('steps', 1))}"]
    return words


def twice_at_once(runner: Runner, scenario: Path, words: list[str]) -> Run:
    """The slower of two separate runs, side by side. It shows what the machine's second core is worth."""
    twins = [Runner(Namespace(**{**vars(runner.options), "output": runner.folder / name})) for name in "ab"]
    with ThreadPoolExecutor(len(twins)) as pool:
        started = [pool.submit(twin.contender(scenario, *words)) for twin in twins]
    first, second = (run.result() for run in started)
    return first if first.cost.seconds > second.cost.seconds else second


def two_ranks(runner: Runner) -> Iterator[Figure]:
    for backend in runner.options.backends:
        for path in step_files(runner):
            name, words = f"{path.stem}, {backend}", long_enough(runner, path, backend)
            one, two, twice = runner.in_turns(runner.contender(path, *words), runner.contender(path, *words, ranks=2),
                                              partial(twice_at_once, runner, path, words))
            require_identical(name, one, two)
            yield Figure(name, one.cost.seconds / two.cost.seconds, "times faster on 2",
                         f"{one.cost.seconds:.1f} s, then {waiting(two)}, {two.facts['windows']} of them; "
                         f"separate runs reach {2 * one.cost.seconds / twice.cost.seconds:.2f}")


def projection(runner: Runner) -> Iterator[Figure]:
    for backend in runner.options.backends:
        for path in step_files(runner):
            yield from projected(runner, f"{path.stem}, {backend}", path, "--backend", backend)


def cost_of_an_event(runner: Runner) -> Iterator[Figure]:
    def ns_of(run: Run) -> float:
        return float(1e9 * run.facts["simulating_seconds"] / run.facts["events_per_rank"].sum())

    ring = standard.ring(runner.folder)
    for path in step_files(runner):
        step, tidy = runner.in_turns(runner.contender(path, "--backend", "analytical"),
                                     lambda: runner.orrery_once(ring.arguments, ring.folder))
        yield Figure(path.stem, ns_of(step) / ns_of(tidy), f"times {ring.name}'s cost",
                     f"{ns_of(step):.0f} ns against {ns_of(tidy):.0f} ns")


def footprint(runner: Runner) -> Iterator[Figure]:
    for backend in runner.options.backends:
        for path in step_files(runner):
            for ranks in runner.options.ranks:
                run = runner.contender(path, "--backend", backend, ranks=ranks)()
                yield Figure(f"{path.stem}, {backend}, ranks: {ranks}", run.facts["peak_bytes_per_rank"].max() / 2**20,
                             "MiB on the largest rank", f"start-up takes {run.facts['start_up_seconds']:.2f} s")
