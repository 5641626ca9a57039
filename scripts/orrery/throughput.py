"""The curves of throughput against each user's speed, which a sweep's plot and the report both draw."""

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


@dataclass(frozen=True)
class Curve:
    name: str
    marks: list[str]
    #: A row for each mark: its tokens/s for each user, and per GPU.
    points: NDArray[np.float64]


def curves_of(runs: Iterable[tuple[Place, Figures]]) -> list[Curve]:
    """A mark is the mean of its runs, of those that have both figures."""
    lines: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for place, figures in runs:
        samples = lines.setdefault(place.line, {}).setdefault(place.mark, [])
        if PER_USER in figures:
            samples.append((figures[PER_USER], figures[PER_GPU]))
    means = {line: {mark: np.mean(samples, axis=0) for mark, samples in marks.items() if samples}
             for line, marks in lines.items()}
    return [Curve(line, list(marks), np.array(list(marks.values()))) for line, marks in means.items() if marks]
