"""Throughput against each user's speed, for a sweep whose scenario has a `serving` job."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..labels import place_labels
from ..palette import MARKERS, colour
from ..text import printable, shortened
from ..throughput import ACROSS, UP, Curve
from .cost_plot import MOST_SERIES

FONT_POINTS = 9
LONGEST_LABEL, LONGEST_NAME = 24, 70


def draw_serving_plot(curves: Sequence[Curve], key: str, notes: Sequence[str]) -> Figure:
    """`key` is what changes along each curve."""
    has_legend = bool(curves[0].name) and len(curves) <= MOST_SERIES
    figure = Figure(figsize=(8, 4.6 + 0.2 * (len(curves) // 2) * has_legend), layout="constrained")
    plot = figure.subplots()
    for number, curve in enumerate(curves):
        # The space keeps a label that starts with `_` from being hidden.
        plot.plot(*curve.points.T, marker=MARKERS[number % len(MARKERS)], color=colour(number),
                  linestyle="-" if curve.is_joined else "none",
                  label=" " + shortened(printable(curve.name), LONGEST_NAME))
    limits = 1.12 * np.concatenate([curve.points for curve in curves]).max(axis=0)
    plot.set(xlim=(0, limits[0]), ylim=(0, limits[1] or 1), xlabel=ACROSS, ylabel=UP)
    plot.yaxis.set_major_formatter("{x:,g}")
    plot.grid(color="0.9")
    if has_legend:
        is_narrow = max(len(curve.name) for curve in curves) <= LONGEST_NAME // 2
        plot.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2 if is_narrow else 1)
    title = plot.set_title(" ".join([f"Labels give {key}.", *notes]),
                           fontsize="medium", wrap=True)
    # The labels need the plot's size, which the layout settles.
    figure.draw_without_rendering()
    size = plot.bbox.size * 72 / figure.dpi
    texts = [[shortened(printable(mark), LONGEST_LABEL) for mark in curve.marks] for curve in curves]
    scale = size / (plot.get_xlim()[1], plot.get_ylim()[1])
    labels = list(place_labels([curve.points * scale for curve in curves], texts, size, FONT_POINTS))
    for label in labels:
        plot.text(label.x / scale[0], label.y / scale[1], label.text, ha="center", va="center", fontsize=FONT_POINTS,
                  color=colour(label.line))
    if len(labels) < sum(map(len, texts)) or len(curves) > MOST_SERIES:
        title.set_text(title.get_text() + " Not all have room; see the table.")
    return figure
