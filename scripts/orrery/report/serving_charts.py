"""The charts of the serving section."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..palette import WAITING, colour
from ..text import duration, percent, three_digits
from ..throughput import ACROSS, UP, Curve
from .charts import Numbers, Scale, Series, chart, linear, logarithmic, ranges
from .markup import Content, note, tag

OBJECTIVE = colour(5)
WIDEST_LINEAR = 20
#: Even steps show the body, and geometric ones the tail.
SHARES = np.unique([*np.linspace(0, 1, 81), *(1 - np.geomspace(1e-4, 0.02, 8))])


def distribution(times: Numbers) -> Series:
    return Series("Served requests", colour(0), np.quantile(np.maximum(times, 1), SHARES), SHARES)


def first_tokens_by_arrival(name: str, served: pd.DataFrame, warm_up: int) -> list[Series]:
    """Empty if all arrived at once."""
    served = served.sort_values("arrival_ns")
    if served.arrival_ns.nunique() < 2:
        return []
    parts = ((name, colour(0), served[served.request >= warm_up]),
             ("In the warm-up", WAITING, served[served.request < warm_up]))
    return [ranges(title, shade, part.arrival_ns.to_numpy(), part.ttft_ns.to_numpy().clip(1),
                   int(served.arrival_ns.max()) + 1) for title, shade, part in parts if len(part)]


def time_scale(title: str, times: Sequence[float]) -> Scale:
    if max(times) <= WIDEST_LINEAR * min(times):
        return linear(title, 0, max(times), duration)
    return logarithmic(f"{title} (log scale)", min(times), max(times), duration)


def distribution_chart(curve: Series, across: Scale, objective: float | None) -> Content:
    up = Scale("Requests at least this fast", [0, 0.25, 0.5, 0.75, 1], percent, 0, 1)
    limit = [_objective(objective, [objective] * 2, [0, 1])] if objective else []
    return chart(f"The distribution of the {across.title.lower()}", across, up, [curve, *limit])


def arrival_chart(marks: list[Series], up: Scale, objective: float | None) -> Content:
    across = linear("Time of arrival", 0, max(float(series.places.max()) for series in marks), duration)
    limit = [_objective(objective, [across.least, across.most], [objective] * 2)] if objective else []
    picture = chart("The time to the first token, by arrival", across, replace(up, title=""), [*marks, *limit])
    return tag("div", picture, note("A mark spans the requests that arrived about then. A steady rise is a growing "
                                    "queue.", " The scale is logarithmic." if up.is_logarithmic else ""))


def throughput_chart(curves: Sequence[Curve]) -> Content:
    fastest, highest = np.concatenate([curve.points for curve in curves]).max(axis=0)
    series = [Series(curve.name, colour(number), curve.points[:, 0], curve.points[:, 1], labels=curve.marks,
                     is_joined=curve.is_joined) for number, curve in enumerate(curves)]
    return chart("Throughput against each user's speed", linear(ACROSS, 0, fastest, three_digits),
                 linear(UP, 0, highest, three_digits), series)


def _objective(ns: float, places: list[float], heights: list[float]) -> Series:
    return Series(f"Objective: {duration(ns)}", OBJECTIVE, np.array(places), np.array(heights), is_dashed=True)
