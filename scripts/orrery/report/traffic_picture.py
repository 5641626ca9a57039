"""Draws traffic as a matrix, with a row for each sender and a column for each receiver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..palette import blend
from ..text import size
from .bars import colour_key
from .charts import Numbers, runs_of
from .markup import Markup, tag

BLUES = ((200, 222, 240), (90, 165, 215), (20, 100, 175), (8, 35, 90))
SHADES = 24
LEFT, TOP, SIDE, RIGHT_MARGIN = 72, 38, 320, 24


@dataclass(frozen=True)
class Matrix:
    #: From the block of each row to that of each column.
    bytes: Numbers
    block: int
    npus: int

    def name(self, first: int) -> str:
        last = min(first + self.block, self.npus) - 1
        return f"{first}–{last}" if last > first else str(first)


def traffic_picture(matrix: Matrix, least: float, most: float) -> Markup:
    shares = np.log(np.maximum(matrix.bytes, least) / least) / math.log(most / least)
    shades = np.where(matrix.bytes > 0, np.round(shares * SHADES), -1).astype(int)
    # A path for each shade, and a stroke for each run of it, keep the picture small.
    strokes: dict[int, list[str]] = {}
    for row, of_row in enumerate(shades):
        for first, count, shade in runs_of(of_row):
            strokes.setdefault(shade, []).append(f"M{first} {row}.5h{count}")
    cells = (tag("path", d="".join(strokes[shade]), stroke=blend(BLUES, shade / SHADES))
             for shade in sorted(strokes) if shade >= 0)
    picture = tag("svg", tag("svg", *cells, x=LEFT, y=TOP, width=SIDE, height=SIDE,
                             viewBox=f"0 0 {len(shades)} {len(shades)}", class_="cells"),
                  tag("path", d=f"M{LEFT} {TOP}h{SIDE}v{SIDE}h-{SIDE}z", class_="axis"), *_labels(matrix),
                  viewBox=f"0 0 {LEFT + SIDE + RIGHT_MARGIN} {TOP + SIDE + 4}", role="img",
                  aria_label="The bytes sent from each NPU to each other")
    return tag("div", colour_key(f"{size(least)} or less", BLUES, size(most)), picture, class_="chart square")


def _labels(matrix: Matrix) -> Iterator[Markup]:
    blocks = len(matrix.bytes)
    # Powers of two fall on the edges of servers and stages.
    stride = 2 ** math.ceil(math.log2(max(blocks / (8 if matrix.npus <= 1000 else 4), 1)))
    for block in range(0, blocks, stride):
        middle, label = SIDE * (block + 0.5) / blocks, f"{block * matrix.block:,}"
        yield tag("path", d=f"M{LEFT + middle:.1f} {TOP}v-4M{LEFT} {TOP + middle:.1f}h-4", class_="axis")
        yield tag("text", label, x=LEFT + middle, y=TOP - 8, text_anchor="middle")
        yield tag("text", label, x=LEFT - 7, y=TOP + middle + 4, text_anchor="end")
    yield tag("text", "To NPU", x=LEFT + SIDE / 2, y=12, text_anchor="middle")
    yield tag("text", "From NPU", transform=f"translate(11 {TOP + SIDE * 3 // 8}) rotate(-90)", text_anchor="middle")
