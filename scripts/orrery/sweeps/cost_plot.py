"""Step time or throughput against cost: a mark for each point of a sweep whose scenario has prices."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..palette import MARKERS, colour
from ..text import unit_for

MOST_LABELS = 32
MOST_SERIES = 16


def draw_cost_plot(costs: NDArray[np.float64], values: NDArray[np.float64], series: Sequence[str],
                   labels: Sequence[str], title: str) -> Figure:
    """Both arrays have a row for each of `series`, which share a colour, and a column for each of `labels`."""
    worth, unit = unit_for(float(np.nanmax(costs)), ("", " (thousands)", " (millions)", " (billions)"))
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    plot = figure.subplots()
    for number, (name, own_costs, own_values) in enumerate(zip(series, costs / worth, values)):
        # The space keeps a label that starts with `_` from being hidden.
        plot.plot(own_costs, own_values, MARKERS[number % len(MARKERS)], color=colour(number), label=f" {name}")
        for label, cost, value in zip(labels, own_costs, own_values):
            if costs.size <= MOST_LABELS and not np.isnan(cost + value):
                plot.annotate(label, (cost, value), xytext=(0, 7 if number % 2 else -14), textcoords="offset points",
                              ha="center", fontsize="small", color=colour(number))
    plot.set_xlim(0, 1.15 * np.nanmax(costs) / worth or 1)
    plot.set_ylim(0, 1.15 * np.nanmax(values) or 1)
    plot.set_xlabel(f"Cost{unit}")
    plot.set_ylabel(title)
    plot.grid(color="0.9")
    if 1 < len(series) <= MOST_SERIES:
        plot.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
