"""What a sweep leaves in its folder, and what it has to say at the end."""

import collections
import contextlib
from pathlib import Path

from ..errors import BAD_INPUT, FAILURE, OrreryError
from ..text import counted, printable
from . import plots, table
from .folder import INDEX, IndexEntry, claimed, write_index
from .grid import Axis, places_of
from .runner import Task

MOST_MESSAGES = 10


def claimed_for_outputs(folder: Path) -> contextlib.AbstractContextManager[None]:
    return claimed(folder, [table.FILE_NAME, INDEX, *plots.FILE_NAMES])


def write_outputs(folder: Path, axes: list[Axis], tasks: list[Task]) -> list[str]:
    """Returns the names of the table and the plots, or none if it left them as they were."""
    # A slip of the keyboard must not empty the table of an earlier sweep.
    if not any(task.has_results for task in tasks) and (folder / table.FILE_NAME).exists():
        return []
    table.write_table(folder, tasks)
    write_index(folder, [IndexEntry(task.title, task.point, task.files.results, place)
                         for task, place in zip(tasks, places_of(axes)) if task.has_results])
    return [table.FILE_NAME, *plots.write_plots(folder, axes, tasks)]


def commonest_warnings(tasks: list[Task]) -> list[str]:
    warnings = collections.Counter(text for task in tasks for text in task.warnings)
    return [f"{printable(text)} ({counted(count, 'point')})" for text, count in warnings.most_common(MOST_MESSAGES)]


def failure_of(tasks: list[Task], names_logs: bool = True) -> OrreryError | None:
    """The points that failed, by their cause."""
    failed = [task for task in tasks if task.status == "failed"]
    if not failed:
        return None
    by_cause: dict[str, list[Task]] = {}
    for task in failed:
        by_cause.setdefault(task.error, []).append(task)
    lines = [f"{len(failed)} of {counted(len(tasks), 'point')} failed"]
    for cause, (first, *others) in list(by_cause.items())[:MOST_MESSAGES]:
        more = f" and {len(others)} more" if others else ""
        lines += [f"  {first.title}{more}{f' (see {first.files.log})' if names_logs else ''}:", f"    {cause}"]
    if len(by_cause) > MOST_MESSAGES:
        lines.append(f"  and {counted(len(by_cause) - MOST_MESSAGES, 'other cause')}"
                     + (", which the logs give" if names_logs else ""))
    is_bad_input = len(failed) == len(tasks) and all(task.exit_code == BAD_INPUT for task in failed)
    return OrreryError("\n".join(lines), BAD_INPUT if is_bad_input else FAILURE)
