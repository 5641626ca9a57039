"""Starts programs, and measures them as whole processes."""
import argparse
import hashlib
import json
import shlex
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

import h5py


class BenchError(Exception):
    pass


@dataclass
class Cost:
    seconds: float
    mebibytes: float
    output: str = ""


@dataclass
class Run:
    cost: Cost
    finish_ns: int
    digest: str
    facts: dict[str, Any]
    """The attributes and columns of /run."""


def read_results(path: Path, cost: Cost) -> Run:
    digest = hashlib.sha256()

    def add(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not name.startswith("run/"):
            values = item[()]
            digest.update(name.encode() + repr(values.tolist() if item.shape else values).encode())

    with h5py.File(path, locking=False) as results:
        results.visititems(add)
        facts = {**results["run"].attrs, **{name: column[()] for name, column in results["run"].items()}}
        return Run(cost, int(results["npus/finish_ns"][:].max()), digest.hexdigest(), facts)


def median_of(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda run: run.cost.seconds)[len(runs) // 2]


def require_identical(name: str, first: Run, second: Run) -> None:
    if first.digest != second.digest:
        raise BenchError(f"{name}: the results on {first.facts['ranks']} and {second.facts['ranks']} ranks differ")


class Runner:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.program: Path = options.program.resolve()
        self.folder: Path = options.output.resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        self._results = self.folder / "results.h5"

    def launcher(self, ranks: int) -> list[str]:
        if ranks == 1:
            return []
        hosts = ["--hostfile", str(Path(self.options.hostfile).resolve())] if self.options.hostfile else []
        words = shlex.split(self.options.launcher) if self.options.launcher else ["mpirun", *hosts, "-np"]
        return [*words, str(ranks)]

    def once(self, command: list[str], folder: Path) -> Cost:
        # A child of this process would inherit its peak memory.
        meter = ["/usr/bin/time", "--format=%M", f"--output={self.folder / 'peak.txt'}"]
        start = time.perf_counter()
        done = subprocess.run(meter + command, cwd=folder, capture_output=True, text=True, errors="replace")
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise BenchError(f"{shlex.join(command)} failed in {folder}:\n{done.stderr[-2000:]}")
        return Cost(seconds, int((self.folder / "peak.txt").read_text()) / 1024, done.stdout)

    def orrery_once(self, arguments: list[str], folder: Path, ranks: int = 1) -> Run:
        command = [*self.launcher(ranks), str(self.program), "run", *arguments, "--output", str(self._results)]
        return read_results(self._results, self.once(command, folder))

    def dataset(self, name: str) -> Any:
        """Of the latest run."""
        with h5py.File(self._results, locking=False) as results:
            return results[name][()]

    def in_turns(self, *contenders: Callable[[], Run]) -> list[Run]:
        """The median run of each. They alternate, so that a slow spell of the machine hits all alike."""
        rounds = [[contender() for contender in contenders] for _ in range(max(self.options.repeats, 1))]
        return [median_of(runs) for runs in zip(*rounds)]

    def on_one_and_two(self, name: str, scenario: Path, *words: str) -> tuple[Run, Run]:
        """Those ranks must give the same results."""
        one, two = self.in_turns(*(self.contender(scenario, *words, ranks=ranks) for ranks in (1, 2)))
        require_identical(name, one, two)
        return one, two

    def alone(self, scenario: Path, *words: str, ranks: int = 1) -> Run:
        """For a figure that is compared with no other time: only short runs are repeated."""
        run = self.contender(scenario, *words, ranks=ranks)
        runs = [run()]
        while len(runs) < self.options.repeats and runs[0].cost.seconds < 2:
            runs.append(run())
        return median_of(runs)

    def written(self, name: str, scenario: dict[str, Any]) -> Path:
        path = self.folder / f"{name}.yml"
        path.write_text(json.dumps(scenario))
        return path

    def scenario(self, scenario: dict[str, Any], ranks: int = 1) -> Run:
        return self.alone(self.written("scenario", scenario), ranks=ranks)

    def contender(self, scenario: Path, *words: str, ranks: int = 1) -> Callable[[], Run]:
        return lambda: self.orrery_once(["--scenario", str(scenario.resolve()), *words], self.folder, ranks)
