"""`orrery.run`."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..locate import find_program
from ..program import launched
from ..results import Results, load
from .call import GivenScenario, execute, expecting, scratch_folder, warn
from .options import (FilePath, Launcher, Scenario, Settings, launcher_text, option_words, refuse_unknown,
                      setting_words)


def run(scenario: Scenario | None = None, *, settings: Settings | None = None, backend: str | None = None,
        seed: int | None = None, what_if: bool | str | Sequence[str] = False, ranks: int = 1,
        launcher: Launcher | None = None, output: FilePath | None = None, progress: bool = True,
        **options: Any) -> Results:
    """Simulates a scenario, and returns its results as `load` does.

    scenario: The path of a scenario file, or a dict with the same keys.
    settings: Keys to change, as by --set: `{"jobs.0.steps": 3}`. None removes a key.
    backend, seed: In place of the scenario's.
    what_if: True for every question of --what-if, or the names of some.
    ranks: More than one are started with mpirun.
    launcher: In place of `ranks`, a command to go in front of the program: "srun -n 64", or a list of words.
    output: The results file to write. Without it, nothing stays on disk.
    progress: Whether a long run reports to `sys.stderr`.
    options: Other options of `orrery run` for the inputs and the model, such as `until="5ms"`, `trace_npus=[0, 7]`
        or `workload_configuration="traces/training"`.

    Raises OrreryError with the program's message. Its warnings become an OrreryWarning each.
    """
    refuse_unknown("run", options)
    command = [*launched(find_program(), launcher_text(ranks, launcher)), "run", *setting_words(settings),
               *option_words({"backend": backend, "seed": seed, "what_if": what_if, **options,
                              "results_only": output is None})]
    with scratch_folder(bool(launcher)) as scratch:
        given = GivenScenario(scenario, scratch)
        path = scratch / "results.h5" if output is None else Path(output)
        with expecting(path):
            warnings = execute([*command, f"--output={path}"], given, scratch, progress)
        results = load(path)
    results.run["warnings"] = list(map(given.reworded, results.run["warnings"]))
    warn(warnings)
    return dataclasses.replace(results, path=None) if output is None else results
