"""Finds room for the labels of the marks on a plot's lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_MARKS_LABELLED = 64
#: In the order of preference.
SIDES = np.array([(1, 1), (-1, -1), (1, 0), (0, 1), (-1, 0), (0, -1), (1, -1), (-1, 1)])
#: These are in units of the font's size.
LETTER_WIDTH, GAP, MARK_RADIUS = 0.66, 0.6, 0.4
SAMPLES_OF_A_SEGMENT = 60


@dataclass(frozen=True)
class Label:
    line: int
    text: str
    #: Of its middle.
    x: float
    y: float


def place_labels(lines: Sequence[NDArray[np.float64]], texts: Sequence[Sequence[str]], size: ArrayLike,
                 font: float) -> Iterator[Label]:
    """Puts each on the side of its mark that is freest, and leaves out those that would cover a label or a mark.

    Each line has a row for each mark, measured from the lower left corner of a plot of `size`.
    """
    marks = np.concatenate(lines)
    if len(marks) > MOST_MARKS_LABELLED:
        return
    strokes = np.concatenate([np.linspace(line[:-1], line[1:], SAMPLES_OF_A_SEGMENT).reshape(-1, 2) for line in lines])
    # The middle of each thing that must stay clear, and half its size.
    taken, reach = marks, np.full_like(marks, MARK_RADIUS * font)
    for number, (line, own_texts) in enumerate(zip(lines, texts)):
        for mark, text in zip(line, own_texts):
            half = font * np.array([LETTER_WIDTH * len(text), 1.1]) / 2
            middles = mark + SIDES * (half + GAP * font / np.linalg.norm(SIDES, axis=1, keepdims=True))
            free = [middle for middle in middles if (half <= middle).all() and (middle + half <= np.asarray(size)).all()
                    and not (abs(taken - middle) < reach + half).all(axis=1).any()]
            if free:
                best = min(free, key=lambda middle: int((abs(strokes - middle) < half + 1).all(axis=1).sum()))
                taken, reach = np.vstack([taken, best]), np.vstack([reach, half])
                yield Label(number, text, *best)
