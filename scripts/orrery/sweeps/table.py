"""The table of a sweep, with one row for each point, and its CSV file."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from ..files import write_text
from .runner import Task

FILE_NAME = "results.csv"
HOW_IT_RAN = ("ranks", "wall_seconds")


def rows_of(folder: Path, tasks: list[Task]) -> list[dict[str, Any]]:
    """All have the same columns, with None for what a point lacks. `results` is relative to the folder."""
    figures = list(dict.fromkeys(name for task in tasks for name in task.figures if name not in HOW_IT_RAN))
    return [{**task.point, "status": task.status, **{name: task.figures.get(name) for name in [*figures, *HOW_IT_RAN]},
             "results": str(task.files.results.relative_to(folder)) if task.has_results else None,
             "warnings": len(task.warnings), "error": task.error} for task in tasks]


def write_table(folder: Path, tasks: list[Task]) -> None:
    rows = rows_of(folder, tasks)
    text = io.StringIO()
    # With this ending, the writer quotes both kinds of line break.
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow(map(as_text, rows[0]))
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows)
    write_text(folder / FILE_NAME, text.getvalue())


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    is_number = re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", cell)
    return "'" + cell if not is_number and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
