"""`orrery.sweep`."""

import atexit
import contextlib
import math
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import OrreryError
from ..locate import find_program
from ..sweeps.grid import refuse_varied
from ..sweeps.runner import Runner, Task, tasks_of
from ..sweeps.table import rows_of
from .call import GivenScenario, scratch_folder, warn
from .options import (FilePath, Launcher, Scenario, Settings, count_of, launcher_text, option_words, refuse_unknown,
                      setting_words)
from .varied import Varied, Vary, axes_of, read_varied


def sweep(scenario: Scenario | None = None, vary: Vary | None = None, *, settings: Settings | None = None,
          backend: str | None = None, seed: int | None = None, what_if: bool | str | Sequence[str] = False,
          ranks: int = 1, launcher: Launcher | None = None, jobs: int | None = None, timeout: float | None = None,
          output: FilePath | None = None, progress: bool = True, **options: Any) -> pd.DataFrame:
    """Runs every combination of the values, and returns a table with a row for each.

    vary: The values of each key: `{"network.topology.oversubscription": [1, 2, 4], "seed": range(3)}`. Keys in a
        tuple change together, and take a tuple of values for each step.
    jobs: Runs at a time. The default is one for each core, or 1 with `ranks` or a launcher.
    timeout: A run that takes more seconds counts as failed.
    output: The sweep's folder, with its CSV file and plots. Points that it has already are skipped.
    progress: Whether each point is reported to `sys.stderr`.

    The other arguments are those of `run`. The column `results` has each point's file, for `load`. Without `output`,
    these files last until Python exits.

    Points that fail have the `status` "failed" and an `error`, and give a warning. If all do, it raises OrreryError.
    """
    # This brings in matplotlib, which would double the time of `import orrery`.
    from ..sweeps import outputs

    refuse_unknown("sweep", options)
    if timeout is not None and not timeout > 0:
        raise OrreryError(f"timeout: is {timeout}; give a number of seconds above 0")
    varied = read_varied(vary or {})
    axes = axes_of(varied)
    runner = Runner(find_program(), launcher_text(ranks, launcher), None if jobs is None else count_of(jobs, "jobs"),
                    timeout or math.inf, progress)
    with scratch_folder(bool(launcher)) if output is None else contextlib.nullcontext(Path(output)) as folder:
        # A point is known by its arguments, which must not depend on how the folder is spelt.
        given = GivenScenario(scenario, Path(os.path.relpath(folder.resolve()), "points"))
        fixed = [*given.words, *setting_words(settings),
                 *option_words({"backend": backend, "seed": seed, "what_if": what_if, **dict(sorted(options.items()))})]
        refuse_varied(fixed, axes)
        tasks = tasks_of(folder, fixed, axes)
        with outputs.claimed_for_outputs(folder):
            given.write()
            try:
                runner.run(tasks)
            finally:
                if output is not None:
                    outputs.write_outputs(folder, axes, tasks)
        for task in tasks:
            task.error, task.warnings = given.reworded(task.error), list(map(given.reworded, task.warnings))
        failure = outputs.failure_of(tasks, names_logs=output is not None)
        if failure and not any(task.has_results for task in tasks):
            raise failure
        table = _table(folder, tasks, varied, _kept_until_exit(folder) if output is None else folder.absolute())
    warn([*outputs.commonest_warnings(tasks), *([str(failure)] if failure else [])])
    return table


def _kept_until_exit(folder: Path) -> Path:
    """Moves its points out of the way, to a folder that it returns."""
    kept = Path(tempfile.mkdtemp(prefix="orrery-sweep-"))
    owner = os.getpid()
    # A forked process inherits this duty, but the files are still its parent's.
    atexit.register(lambda: shutil.rmtree(kept, ignore_errors=True) if os.getpid() == owner else None)
    shutil.move(folder / "points", kept)
    return kept


def _table(folder: Path, tasks: list[Task], varied: list[Varied], kept: Path) -> pd.DataFrame:
    """With the caller's own keys and values in place of their text, and with whole paths."""
    rows = rows_of(folder, tasks)
    values = {one.key: dict(zip(one.texts(), one.values)) for one in varied}
    for row in rows:
        row |= {key: by_text[row[key]] for key, by_text in values.items()}
        row["results"] = row["results"] and str(kept / row["results"])
    return pd.DataFrame(rows).rename(columns={one.key: one.name for one in varied})
