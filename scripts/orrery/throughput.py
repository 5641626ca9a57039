"""The curves of throughput against each user's speed, which a sweep's plot and the report both draw."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .figures import Figures
from .serving import PER_GPU, PER_USER

ACROSS, UP = "Tokens/s for each user", "Output tokens/s per GPU"


@dataclass(frozen=True)
class Place:
    """Where a run belongs. Runs that differ only in their seed have the same place."""

    line: str
    mark: str
    #: The key whose value `mark` is, if any.
    key: str = ""
    #: Whether there are values between the marks, as there are of one numeric key.
    is_joined: bool = False


@dataclass(frozen=True)
class Curve:
    name: str
    marks: list[str]
    #: A row for each mark: its tokens/s for each user, and per GPU.
    points: NDArray[np.float64]
    is_joined: bool


def is_numeric(value: str) -> bool:
    """It may have a unit, or be a ratio such as 2:1."""
    return bool(re.fullmatch(r"[-+]?\.?\d[\d_.:]*([eE][-+]?\d+)? ?[A-Za-zµ/%]*", value))


def curves_of(runs: Iterable[tuple[Place, Figures]]) -> list[Curve]:
    """A mark is the mean of its runs, of those that have both figures."""
    lines: dict[str, dict[str, list[tuple[float, float]]]] = {}
    apart = set()
    for place, figures in runs:
        if not place.is_joined:
            apart.add(place.line)
        samples = lines.setdefault(place.line, {}).setdefault(place.mark, [])
        if PER_USER in figures:
            samples.append((figures[PER_USER], figures[PER_GPU]))
    means = {line: {mark: np.mean(samples, axis=0) for mark, samples in marks.items() if samples}
             for line, marks in lines.items()}
    return [Curve(line, list(marks), np.array(list(marks.values())), line not in apart)
            for line, marks in means.items() if marks]
