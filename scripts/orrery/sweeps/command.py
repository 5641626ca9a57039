"""The command line of `orrery sweep`, and what it prints."""

import argparse
import collections
import math
import sys
from pathlib import Path

from ..arguments import Parser
from ..errors import STOPPED, OrreryError
from ..text import labelled
from . import grid
from .outputs import claimed_for_outputs, commonest_warnings, failure_of, write_outputs
from .runner import Runner, Task, tasks_of

ONE_RUN_OPTIONS = ("--checkpoint", "--checkpoint-every", "--wall-limit")


def main(program: str, words: list[str]) -> None:
    options, fixed = parse(words)
    axes = grid.read_axes(options.axes)
    grid.refuse_varied(fixed, axes)
    runner = Runner(program, options.launcher, options.jobs, options.timeout)
    tasks = tasks_of(options.output, fixed, axes)
    with claimed_for_outputs(options.output):
        try:
            runner.run(tasks)
        except KeyboardInterrupt:
            raise OrreryError("stopped on request; the same command goes on with the points that are left",
                              STOPPED) from None
        finally:
            if names := write_outputs(options.output, axes, tasks):
                print_summary(options.output, names, tasks)
    if failure := failure_of(tasks):
        raise failure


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
    for name in (word.partition("=")[0] for word in fixed):
        if name in ONE_RUN_OPTIONS:
            raise OrreryError(f"{name}: is for a single run; a sweep keeps its finished points, so leave it out")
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


def print_summary(folder: Path, names: list[str], tasks: list[Task]) -> None:
    table, *plots = names
    for warning in commonest_warnings(tasks):
        print(f"orrery: warning: {warning}", file=sys.stderr)
    states = collections.Counter("already done" if task.was_done_before else task.status for task in tasks)
    print(labelled("Points", ", ".join(f"{count} {state}" for state, count in states.items())))
    print(labelled("Table", str(folder / table)))
    if plots:
        print(labelled("Plots", ", ".join([str(folder / plots[0]), *plots[1:]])))
