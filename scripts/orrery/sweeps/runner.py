"""Runs the points that are not done yet, several at a time."""

import collections
import os
import time
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import FAILURE, OrreryError
from ..figures import TABLES, Figures, figures_of, figures_of_jobs
from ..files import write_text
from ..program import NO_RESULTS, POLL_SECONDS, Run, run_command
from ..results import Results, load
from ..text import duration
from .fingerprints import changed_since, files_behind, fingerprint
from .folder import PointFiles, point_files
from .grid import Axis, Point, arguments_of, points_of, stem_of, titles_of
from .progress import Progress

MOST_JOBS_LISTED = 64


@dataclass
class Task:
    """One point, and what became of it."""

    point: Point
    title: str
    arguments: list[str]
    files: PointFiles
    #: Or `ok`, `partial` or `failed`.
    status: str = "not run"
    was_done_before: bool = False
    figures: Figures = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Its first line; the log has the rest.
    error: str = ""
    exit_code: int = 0

    @property
    def has_results(self) -> bool:
        return self.status in ("ok", "partial")

    def take(self, results: Results) -> None:
        self.status = "ok" if results.partial_until_ns is None else "partial"
        self.figures = figures_of(results)
        if 1 < len(results.jobs) <= MOST_JOBS_LISTED:
            self.figures |= figures_of_jobs(results)
        self.figures |= {"ranks": results.run["ranks"], "wall_seconds": round(results.run["wall_seconds"], 3)}
        self.warnings = results.run["warnings"]

    def fail(self, error: str, exit_code: int) -> None:
        self.status, self.error, self.exit_code = "failed", error.split("\n")[0], exit_code


def tasks_of(folder: Path, fixed: list[str], axes: list[Axis]) -> list[Task]:
    tasks = []
    for point, title in zip(points_of(axes), titles_of(axes)):
        arguments = fixed + arguments_of(point)
        files = point_files(folder, arguments, [stem_of(*item) for item in sorted(point.items())])
        tasks.append(Task(point, title, arguments, files))
    return tasks


class Runner:
    def __init__(self, program: str, launcher: str, at_once: int | None, timeout_seconds: float,
                 shows_progress: bool = True) -> None:
        self.program = program
        self.command = run_command(program, launcher)
        self.at_once = at_once or (1 if launcher.strip() else len(os.sched_getaffinity(0)))
        self.timeout_seconds = timeout_seconds
        self.shows_progress = shows_progress

    def run(self, tasks: list[Task]) -> None:
        waiting = collections.deque(task for task in tasks if not self._reuse(task))
        progress = Progress(len(tasks), len(tasks) - len(waiting), self.shows_progress)
        running: list[tuple[Task, Run, int]] = []
        try:
            while waiting or running:
                while waiting and len(running) < self.at_once:
                    running.append(self._start(waiting.popleft()))
                time.sleep(POLL_SECONDS)
                for entry in [entry for entry in running if self._is_over(entry[1])]:
                    self._conclude(*entry)
                    running.remove(entry)
                    task = entry[0]
                    progress.ended(task.title, duration(task.figures["finish_ns"]) if task.has_results else "FAILED")
                progress.tick(len(running))
        finally:
            progress.erase()
            for _, run, _ in running:
                run.close()

    def _reuse(self, task: Task) -> bool:
        try:
            receipt = task.files.receipt.read_text("ascii", errors="replace").strip()
            results = load(task.files.results, TABLES)
        except (OSError, OrreryError):
            return False
        task.was_done_before = receipt == fingerprint(files_behind(self.program, results))
        if task.was_done_before:
            task.take(results)
        return task.was_done_before

    def _start(self, task: Task) -> tuple[Task, Run, int]:
        task.files.set_aside()
        started_ns = time.time_ns()
        command = [*self.command, *task.arguments, f"--output={task.files.results}"]
        return task, Run(command, task.files.log, is_alone=self.at_once == 1), started_ns

    def _is_over(self, run: Run) -> bool:
        return run.exit_code() is not None or time.monotonic() - run.started > self.timeout_seconds

    def _conclude(self, task: Task, run: Run, started_ns: int) -> None:
        code = run.exit_code()
        run.close()
        if code is None:
            return task.fail(f"it took more than {self.timeout_seconds:g} s; raise --timeout", FAILURE)
        if code != 0:
            return task.fail(run.complaint(), code)
        try:
            results = load(task.files.results, TABLES)
        except OrreryError:
            return task.fail(NO_RESULTS, FAILURE)
        task.take(results)
        files = files_behind(self.program, results)
        if not changed_since(files, started_ns):
            write_text(task.files.receipt, fingerprint(files) + "\n")
