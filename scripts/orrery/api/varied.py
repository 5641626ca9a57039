"""The argument `vary` of `orrery.sweep`, as the axes of a grid."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import OrreryError
from ..sweeps import grid
from ..values import as_yaml, plain
from .options import as_dict, option_text

Vary = Mapping[str | tuple[str, ...], Iterable[Any]]


@dataclass(frozen=True)
class Varied:
    """One key."""

    #: As the caller wrote it.
    name: str
    values: list[Any]
    #: Whether it changes in step with the one before.
    follows: bool

    @property
    def key(self) -> str:
        option = self.name.replace("_", "-")
        return option if option in grid.OPTIONS else self.name

    def texts(self) -> list[str]:
        values = plain(self.values, f"vary[{self.name!r}]")
        if self.key not in grid.OPTIONS:
            return list(map(as_yaml, values))
        if any(isinstance(value, dict) for value in values):
            raise TypeError(f"vary[{self.name!r}] has a dict; give paths, or vary sections such as 'network'")
        return list(map(option_text, values))


def read_varied(vary: Vary) -> list[Varied]:
    varied = []
    for names, given in as_dict(vary, "vary", "{'seed': [1, 2]}").items():
        if isinstance(given, (str, os.PathLike, Mapping)) or not isinstance(given, Iterable):
            raise TypeError(f"vary[{names!r}] is a single value; give a list of them")
        steps = list(itertools.islice(given, grid.MOST_POINTS + 1))
        if not steps:
            raise OrreryError(f"vary[{names!r}]: has no values; list some")
        if not isinstance(names, tuple):
            varied.append(Varied(str(names), steps, False))
        elif all(_is_row(step, len(names)) for step in steps):
            varied += [Varied(name, list(values), number > 0)
                       for number, (name, values) in enumerate(zip(names, zip(*steps)))]
        else:
            raise OrreryError(f"vary[{names!r}]: needs a tuple of {len(names)} for each step, with a value for each "
                              "key")
    if not varied:
        raise OrreryError("vary: is empty; give keys and their values, such as {'seed': [1, 2]}")
    return varied


def axes_of(varied: Sequence[Varied]) -> list[grid.Axis]:
    return grid.axes_of(("--with" if one.follows else "--vary", one.key, one.texts()) for one in varied)


def _is_row(step: Any, length: int) -> bool:
    values = plain(step, "vary")
    return isinstance(values, list) and len(values) == length
