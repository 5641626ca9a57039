"""The CSV file: one row for each point."""

import csv
import io
import re
from pathlib import Path

from ..files import write_text
from .runner import Task

FILE_NAME = "results.csv"
HOW_IT_RAN = ("ranks", "wall_seconds")


def write_table(folder: Path, tasks: list[Task]) -> None:
    figures = list(dict.fromkeys(name for task in tasks for name in task.figures if name not in HOW_IT_RAN))
    figures += HOW_IT_RAN
    text = io.StringIO()
    # With this ending, the writer quotes both kinds of line break.
    rows = csv.writer(text, lineterminator="\r\n")
    rows.writerow(map(as_text, [*tasks[0].point, "status", *figures, "results", "warnings", "error"]))
    for task in tasks:
        results = str(task.files.results.relative_to(folder)) if task.has_results else ""
        rows.writerow([*map(as_text, task.point.values()), task.status, *(task.figures.get(name) for name in figures),
                       results, len(task.warnings), as_text(task.error)])
    write_text(folder / FILE_NAME, text.getvalue())


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    is_number = re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", cell)
    return "'" + cell if not is_number and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
