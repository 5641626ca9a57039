"""The command line of `orrery sweep`, and what it prints."""

import argparse
import collections
import math
import os
import sys
from pathlib import Path

from ..arguments import Parser
from ..errors import BAD_INPUT, FAILURE, STOPPED, OrreryError
from ..program import run_command
from ..text import counted, labelled, printable
from . import grid, plots, table
from .folder import INDEX, IndexEntry, claimed, point_files, write_index
from .runner import Runner, Task

ONE_RUN_OPTIONS = ("checkpoint", "checkpoint-every", "wall-limit")
MOST_MESSAGES = 10


def main(program: str, words: list[str]) -> None:
    options, fixed = parse(words)
    axes = grid.read_axes(options.axes)
    refuse_conflicts(fixed, axes)
    at_once = options.jobs or (1 if options.launcher.strip() else len(os.sched_getaffinity(0)))
    runner = Runner(program, run_command(program, options.launcher), at_once, options.timeout)
    tasks = []
    for point, title in zip(grid.points_of(axes), grid.titles_of(axes)):
        arguments = fixed + grid.arguments_of(point)
        files = point_files(options.output, arguments, [grid.stem_of(*item) for item in sorted(point.items())])
        tasks.append(Task(point, title, arguments, files))

    with claimed(options.output, [table.FILE_NAME, INDEX, *plots.FILE_NAMES]):
        try:
            runner.run(tasks)
        except KeyboardInterrupt:
            raise OrreryError("stopped on request; the same command goes on with the points that are left",
                              STOPPED) from None
        finally:
            write_outputs(options.output, axes, tasks)
    if failed := [task for task in tasks if task.status == "failed"]:
        is_bad_input = len(failed) == len(tasks) and all(task.exit_code == BAD_INPUT for task in failed)
        raise OrreryError(describe_failures(failed, len(tasks)), BAD_INPUT if is_bad_input else FAILURE)


def parse(words: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = Parser("sweep", "Run every combination of the values; write one CSV file and comparison plots.\n"
                    "All other options go to 'orrery run'. Points that are already done are skipped.",
                    "orrery sweep --scenario study.yml --vary network.topology.oversubscription=1,2,4 --vary seed=1..3")
    parser.add_argument("--vary", dest="axes", action="append", required=True, metavar="KEY=A,B,...",
                        type=lambda text: ("--vary", text),
                        help="a key as for --set, or an input option without its dashes, such as backend")
    parser.add_argument("--with", dest="axes", action="append", metavar="KEY=A,B,...",
                        type=lambda text: ("--with", text), help="a key that changes in step with the --vary before it")
    parser.add_argument("--output", type=Path, default=Path("sweep"), metavar="FOLDER",
                        help="where it all goes (sweep)")
    parser.add_argument("-j", "--jobs", type=int, metavar="N",
                        help="runs at a time (default: one for each core, or 1 with a launcher)")
    parser.add_launcher()
    parser.add_argument("--timeout", type=float, default=math.inf, metavar="SECONDS",
                        help="a run that takes longer counts as failed")
    options, fixed = parser.parse_known_args(words)
    if options.jobs is not None and options.jobs < 1:
        parser.error("--jobs needs a number from 1")
    if not options.timeout > 0:
        parser.error("--timeout needs a number of seconds above 0")
    return options, joined(fixed)


def joined(words: list[str]) -> list[str]:
    """Writes `--name value` as `--name=value`, so that both name the same points."""
    options: list[str] = []
    for word in words:
        if not word.startswith("--") and options and options[-1].startswith("--") and "=" not in options[-1]:
            options[-1] += "=" + word
        else:
            options.append(word)
    return options


def refuse_conflicts(fixed: list[str], axes: list[grid.Axis]) -> None:
    for word in fixed:
        name = word.removeprefix("--set=").removeprefix("--").partition("=")[0]
        if name in ONE_RUN_OPTIONS:
            raise OrreryError(f"--{name}: is for a single run; a sweep keeps its finished points, so leave it out")
        if any(name in axis.steps[0] for axis in axes):
            raise OrreryError(f"{word}: is also varied; leave it out, or add its value to the list")


def write_outputs(folder: Path, axes: list[grid.Axis], tasks: list[Task]) -> None:
    # A slip of the keyboard must not empty the table of an earlier sweep.
    if not any(task.has_results for task in tasks) and (folder / table.FILE_NAME).exists():
        return
    table.write_table(folder, tasks)
    write_index(folder, [IndexEntry(task.title, task.point, task.files.results, place)
                         for task, place in zip(tasks, grid.places_of(axes)) if task.has_results])
    names = plots.write_plots(folder, axes, tasks)
    warnings = collections.Counter(text for task in tasks for text in task.warnings)
    for warning, count in warnings.most_common(MOST_MESSAGES):
        print(f"orrery: warning: {printable(warning)} ({counted(count, 'point')})", file=sys.stderr)
    states = collections.Counter("already done" if task.was_done_before else task.status for task in tasks)
    print(labelled("Points", ", ".join(f"{count} {state}" for state, count in states.items())))
    print(labelled("Table", str(folder / table.FILE_NAME)))
    if names:
        print(labelled("Plots", ", ".join([str(folder / names[0]), *names[1:]])))


def describe_failures(failed: list[Task], total: int) -> str:
    by_cause: dict[str, list[Task]] = {}
    for task in failed:
        by_cause.setdefault(task.error, []).append(task)
    lines = [f"{len(failed)} of {counted(total, 'point')} failed"]
    for cause, (first, *others) in list(by_cause.items())[:MOST_MESSAGES]:
        lines += [f"  {first.title}{f' and {len(others)} more' if others else ''} (see {first.files.log}):",
                  f"    {cause}"]
    if len(by_cause) > MOST_MESSAGES:
        lines.append(f"  and {counted(len(by_cause) - MOST_MESSAGES, 'other cause')}, which the logs give")
    return "\n".join(lines)
