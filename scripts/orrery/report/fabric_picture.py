"""Draws a fabric, with each link in the colour of its load."""

import math

import numpy as np
import pandas as pd

from ..palette import blend
from ..text import counted, percent
from .bars import colour_key
from .fabric_layout import WIDTH, Block, Layout
from .markup import Markup, tag

HEAT = ((180, 198, 216), (250, 205, 110), (240, 130, 45), (200, 30, 35), (110, 0, 40))


def heat(share: float) -> str:
    return blend(HEAT, share)


def fabric_picture(layout: Layout, bundles: pd.DataFrame, hottest: float) -> Markup:
    """Each of `bundles` joins the blocks `low` and `high` by `links`, of which the busiest has `load`.

    Colours run up to a full link, so that an idle fabric does not look hot. Widths single out the `hottest`.
    """
    full = max(hottest, 1)
    load_of_block = np.zeros(len(layout.blocks))
    lines = []
    for bundle in bundles.sort_values("load", kind="stable").itertuples():
        load_of_block[[bundle.low, bundle.high]] = bundle.load
        low, high = layout.blocks[bundle.low], layout.blocks[bundle.high]
        if low is not high:
            share = bundle.load / hottest
            tip = tag("title", f"{low.name} and {high.name}: {percent(bundle.load)}, the most of "
                               f"{counted(bundle.links, 'link')}")
            lines.append(tag("path", tip, d=_path(low, high, layout.spacing), stroke=heat(bundle.load / full),
                             stroke_width=(0.5 + 1.7 * share ** 3) * (1.6 if len(bundles) < 100 else 1)))
    radius = min(5, layout.spacing / 5 or 5)
    dots = (tag("circle", tag("title", f"{block.name}: its busiest link has {percent(load)}"), cx=block.x, cy=block.y,
                r=radius, fill=heat(load / full) if load > 0 else "#fff")
            for block, load in zip(layout.blocks, load_of_block))
    frames = (tag("rect", tag("title", frame.name), x=frame.x, y=frame.y, width=frame.width, height=frame.height, rx=4,
                  fill=frame.colour, class_=frame.kind) for frame in layout.frames)
    labels = (tag("text", text, x=x, y=y) for text, x, y in layout.labels)
    top = min(0, *(_highest(layout.blocks[low], layout.blocks[high], layout.spacing)
                   for low, high in zip(bundles.low, bundles.high)))
    picture = tag("svg", *frames, tag("g", *lines, class_="links"), tag("g", *dots, class_="nodes"), *labels,
                  viewBox=f"0 {top:.0f} {WIDTH} {layout.height - top:.0f}", role="img",
                  aria_label="The fabric, with its links coloured by load")
    return tag("div", colour_key("Load 0%", HEAT, percent(full)), picture, class_="chart wide")


def _bend(low: Block, high: Block, spacing: float) -> float:
    """How far the middle of a link lies off the straight line."""
    length = math.dist((low.x, low.y), (high.x, high.y))
    is_aligned = low.y == high.y or (low.x == high.x and spacing > 0)
    if not is_aligned or length <= 1.01 * spacing:
        return 0
    return min(length / 4, 100) if spacing == 0 else spacing * min(0.15 + 0.05 * length / spacing, 0.7)


def _highest(low: Block, high: Block, spacing: float) -> float:
    return low.y - _bend(low, high, spacing) - 4 if low.y == high.y else 0


def _path(low: Block, high: Block, spacing: float) -> str:
    bend = _bend(low, high, spacing)
    x = (low.x + high.x) / 2 - (0 if low.y == high.y else 2 * bend)
    y = (low.y + high.y) / 2 - (2 * bend if low.y == high.y else 0)
    return f"M{low.x:.0f} {low.y:.0f}" + (f"Q{x:.0f} {y:.0f} " if bend else "L") + f"{high.x:.0f} {high.y:.0f}"
