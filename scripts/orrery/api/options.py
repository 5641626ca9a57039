"""Keyword arguments, as the program's options."""

import operator
import os
import shlex
import shutil
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import FAILURE, OrreryError
from ..program import INPUT_OPTIONS
from ..values import as_yaml, plain

FilePath = str | os.PathLike[str]
Scenario = Mapping[str, Any] | FilePath
Settings = Mapping[str, Any]
Launcher = str | Sequence[FilePath]

#: Those of `orrery run` that change the results. The rest are about its terminal, its logs and checkpoints.
RUN_OPTIONS = INPUT_OPTIONS - {"set"} | {"partition", "trace-npus", "until", "what-if"}


def option_words(options: Mapping[str, Any]) -> list[str]:
    """True gives a flag, and None, False or an empty list gives nothing."""
    values = {name.replace("_", "-"): plain(value, name) for name, value in options.items()}
    return [f"--{name}" if value is True else f"--{name}={option_text(value)}"
            for name, value in values.items() if not (value is None or value is False or value == [])]


def option_text(value: Any) -> str:
    """Of a `plain` value. Options are not YAML: text is never quoted, and a list has only commas."""
    if isinstance(value, list):
        return ",".join(map(option_text, value))
    if isinstance(value, float) and value.is_integer():
        # A row of a data frame has its counts as floats.
        return str(int(value))
    return value if isinstance(value, str) else as_yaml(value)


def refuse_unknown(function: str, options: Collection[str]) -> None:
    for name in options:
        if name.replace("_", "-") not in RUN_OPTIONS:
            raise TypeError(f"{function}() got an unexpected keyword argument '{name}'; a key of the scenario goes "
                            "in 'settings'")


def as_dict(value: Any, name: str, example: str) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{name} is of type {type(value).__name__}; give a dict, such as {example}")
    return value or {}


def setting_words(settings: Settings | None) -> list[str]:
    values = plain(as_dict(settings, "settings", "{'jobs.0.steps': 3}"), "settings")
    return [f"--set={key}={as_yaml(value)}" for key, value in values.items()]


def count_of(value: int, name: str) -> int:
    if operator.index(value) < 1:
        raise OrreryError(f"{name}: is {value}; give a number from 1")
    return operator.index(value)


def launcher_text(ranks: int, launcher: Launcher | None) -> str:
    """As `--launcher` takes it; empty for none."""
    if count_of(ranks, "ranks") == 1:
        return launcher if isinstance(launcher, str) else shlex.join(map(str, launcher or []))
    if launcher:
        raise OrreryError("ranks: is given beside a launcher, which decides their number; give one of the two")
    if shutil.which("mpirun") is None:
        raise OrreryError("ranks: needs Open MPI's mpirun, which is not on PATH; install it, or give a launcher",
                          FAILURE)
    # Notebooks often run as root, and results are the same however few the cores.
    return f"mpirun --allow-run-as-root --oversubscribe -np {ranks}"
