"""One plot for each figure: the first axis across, a line or bar for each step of the second, panels for the rest."""

import itertools
import math
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..files import pending
from ..palette import MARKERS, SERIES, colour
from ..serving import IN_ALL
from ..text import printable, shortened, time_unit
from ..throughput import curves_of
from .cost_plot import MOST_LABELS, MOST_SERIES, draw_cost_plot
from .grid import Axis, headings_of, labels_of, places_of, seed_axis
from .runner import Task
from .serving_plot import draw_serving_plot

FIGURES = {
    "finish": ("finish_ns", "Time to finish"),
    "step": ("step_mean_ns", "Mean step"),
    "exposed-communication": ("network_share", "Exposed communication"),
    "busiest-link": ("busiest_link_share", "Load of the busiest link"),
    "flow-tail": ("flow_p99_ns", "Flow completion, p99"),
}
COST_FILE = "cost.png"
SERVING_FILE = "serving.png"
FILE_NAMES = [*(f"{name}.png" for name in FIGURES), COST_FILE, SERVING_FILE]
MOST_PANELS = 16
MOST_TICKS = 16
MOST_LEGEND_ROWS = 16
# Users' text must not be read as mathematics.
STYLE = {"text.parse_math": False, "text.usetex": False, "axes.spines.top": False, "axes.spines.right": False,
         "axes.axisbelow": True}
# Matplotlib's settings and the filters of warnings belong to the whole process.
DRAWING = threading.Lock()


@dataclass(frozen=True)
class Scale:
    name: str
    labels: list[str]


def write_plots(folder: Path, axes: list[Axis], tasks: list[Task]) -> list[str]:
    """Returns their names, and removes those that no longer apply."""
    scales = [Scale(_plain(name), list(map(_plain, labels_of(axis)))) for name, axis in zip(headings_of(axes), axes)]
    seeds = seed_axis(axes)
    shown = [scale for place, scale in enumerate(scales) if place != seeds]
    notes = [] if seeds is None else [f"Mean and range over {len(axes[seeds].steps)} seeds."]
    if any(task.status == "partial" for task in tasks):
        notes.append("Runs that --until ended count as far as they got.")
    notes_on_means = [note.replace(" and range", "") for note in notes]
    samples = partial(_samples, axes=axes, tasks=tasks, seeds=seeds)
    drawings: dict[str, Callable[[], Figure]] = {}
    if curves := curves_of(zip(places_of(axes), (task.figures for task in tasks))):
        drawings[SERVING_FILE] = partial(draw_serving_plot, curves, shown[0].name, notes_on_means)
    for file_name, (figure, title) in zip(FILE_NAMES, FIGURES.values()):
        if not np.isnan(values := samples(figure)).all():
            values, title = _in_units(figure, values, title)
            drawings[file_name] = partial(_draw, values, shown, title, " ".join(notes))
    figure, title = _set_against_cost(tasks)
    if not np.isnan((costs := samples("cost")) + (values := samples(figure))).all():
        values, title = _in_units(figure, values, title)
        drawings[COST_FILE] = partial(_draw_costs, costs, values, shown, title, notes_on_means)
    for file_name in FILE_NAMES:
        if file_name in drawings:
            _save(folder / file_name, drawings[file_name])
        else:
            (folder / file_name).unlink(missing_ok=True)
    return list(drawings)


def _set_against_cost(tasks: list[Task]) -> tuple[str, str]:
    """The figure that says what the money buys, and its title. The finish of a serving job only follows its load."""
    known = {name for task in tasks for name in task.figures}
    if "step_mean_ns" in known:
        return FIGURES["step"]
    if "goodput" in known:
        return "goodput", "Goodput (requests/s)"
    return (IN_ALL, "Output tokens/s") if "served" in known else FIGURES["finish"]


def _in_units(figure: str, values: NDArray[np.float64], title: str) -> tuple[NDArray[np.float64], str]:
    """Times and shares are scaled, and their unit goes into the title."""
    if not figure.endswith(("_ns", "_share")):
        return values, title
    worth, unit = time_unit(float(np.nanmax(values))) if figure.endswith("_ns") else (0.01, "%")
    return values / worth, f"{title} ({unit})"


def _samples(figure: str, axes: list[Axis], tasks: list[Task], seeds: int | None) -> NDArray[np.float64]:
    """With a dimension for each axis, and the seeds last."""
    values = np.array([task.figures.get(figure, np.nan) for task in tasks], dtype=float)
    grid = values.reshape([len(axis.steps) for axis in axes])
    return grid[..., np.newaxis] if seeds is None else np.moveaxis(grid, seeds, -1)


def _save(path: Path, draw: Callable[[], Figure]) -> None:
    with DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings(), pending(path) as part:
        # Of letters that the font lacks, and of means over points that all failed.
        warnings.simplefilter("ignore")
        draw().savefig(part, format="png", dpi=110)


def _draw_costs(costs: NDArray[np.float64], values: NDArray[np.float64], scales: list[Scale], title: str,
                notes: list[str]) -> Figure:
    """The first axis labels the marks, and the others give the colours."""
    series = _combinations(scales[1:])
    costs, values = (np.nanmean(samples, axis=-1).reshape(-1, len(series)).T for samples in (costs, values))
    figure = draw_cost_plot(costs, values, series, scales[0].labels, title)
    is_labelled = costs.size <= MOST_LABELS and len(series) <= MOST_SERIES
    remarks = [f"Labels give {scales[0].name}." if is_labelled else "Too many marks to name all; see the table.",
               *notes]
    figure.suptitle(" ".join(remarks), fontsize="medium")
    return figure


def _combinations(scales: list[Scale]) -> list[str]:
    return [", ".join(parts) for parts in itertools.product(
        *([f"{scale.name} = {label}" for label in scale.labels] for scale in scales))]


def _plain(text: str) -> str:
    return shortened(printable(text), 40)


def _draw(samples: NDArray[np.float64], scales: list[Scale], title: str, note: str) -> Figure:
    across, lines = (scales + [Scale("", [""])])[:2]
    panels = _combinations(scales[2:])
    samples = samples.reshape(len(across.labels), len(lines.labels), len(panels), -1)
    if len(panels) > MOST_PANELS:
        note = f"The first {MOST_PANELS} of {len(panels)} panels; the CSV file has all. {note}"
        panels = panels[:MOST_PANELS]
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(3 + 4.2 * columns, 0.8 + 3.2 * rows), layout="constrained")
    plots = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for place, (plot, panel) in enumerate(zip(plots, panels)):
        handles = _draw_panel(plot, samples[:, :, place], across)
        plot.set_title(panel, fontsize="medium", wrap=True)
        plot.set_ylabel(title if place % columns == 0 else "")
    for unused in plots[len(panels):]:
        unused.set_visible(False)
    plots[0].set_ylim(0, 1.08 * np.nanmax(samples) or 1)
    if lines.name:
        # The space keeps a label that starts with `_` from being hidden.
        plots[columns - 1].legend(handles, [f" {label}" for label in lines.labels], title=lines.name, frameon=False,
                                  loc="upper left", bbox_to_anchor=(1, 1), ncols=-(-len(handles) // MOST_LEGEND_ROWS))
    if note:
        figure.suptitle(note, fontsize="medium")
    return figure


def _draw_panel(plot: Any, samples: NDArray[np.float64], across: Scale) -> list[Any]:
    """Quantities get lines and names get bars; both are evenly spaced, in the order given."""
    is_ordered = len(across.labels) > 1 and all(re.match(r"[-+.]?[0-9]", label) for label in across.labels)
    places = np.arange(len(across.labels))
    count = samples.shape[1]
    handles = []
    for line in range(count):
        own = samples[:, line]
        mean, least, most = np.nanmean(own, axis=1), np.nanmin(own, axis=1), np.nanmax(own, axis=1)
        spread = np.abs([mean - least, most - mean]) if samples.shape[2] > 1 else None
        if is_ordered:
            handles.append(plot.errorbar(places, mean, spread, color=colour(line), capsize=3,
                                         marker=MARKERS[line % len(MARKERS)]))
        else:
            handles.append(plot.bar(places + 0.8 * ((line + 0.5) / count - 0.5), mean, 0.8 / count, yerr=spread,
                                    color=colour(line), hatch="/" * (line // len(SERIES)), capsize=3))
    ticks = places[::math.ceil(len(places) / MOST_TICKS)]
    is_crowded = sum(len(across.labels[tick]) + 2 for tick in ticks) > 50
    plot.set_xticks(ticks, [across.labels[tick] for tick in ticks],
                    **({"rotation": 30, "ha": "right"} if is_crowded else {}))
    plot.set_xlim(-0.5, len(places) - 0.5)
    plot.set_xlabel(across.name)
    plot.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    plot.grid(axis="y", color="0.9")
    return handles
