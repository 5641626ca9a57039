"""Charts with two axes, as SVG. Their size does not grow with the run's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..labels import place_labels
from ..text import printable, shortened
from .bars import legend
from .markup import Markup, tag

Numbers = NDArray[Any]
WIDTH, HEIGHT = 480, 230
LEFT, RIGHT, TOP, BOTTOM = 62, WIDTH - 26, 10, HEIGHT - 38
MOST_MARKS = 128
FONT_SIZE = 11
LONGEST_LABEL = 24


@dataclass(frozen=True)
class Scale:
    title: str
    ticks: list[float]
    describe: Callable[[float], str]
    least: float
    most: float
    is_logarithmic: bool = False

    def share(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(max(value, self.least) / self.least) / math.log(self.most / self.least)
        return (value - self.least) / (self.most - self.least)


def _round_step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / 5))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power * 5 >= span)


def linear(title: str, least: float, most: float, describe: Callable[[float], str]) -> Scale:
    step = _round_step(most - least or 1)
    first = math.floor(least / step)
    ticks = [step * count for count in range(first, max(math.ceil(most / step), first + 1) + 1)]
    # "0 ns" would suggest the wrong unit for the axis.
    return Scale(title, ticks, lambda value: describe(value) if value else "0", ticks[0], ticks[-1])


def counting(title: str, count: int) -> Scale:
    """For things numbered from 0."""
    ticks = range(0, count, round(max(_round_step(max(count, 1)), 1)))
    return Scale(title, list(map(float, ticks)), lambda value: f"{value:,.0f}", -0.5, max(count, 1) - 0.5)


def logarithmic(title: str, least: float, most: float, describe: Callable[[float], str]) -> Scale:
    factors = (1, 2, 5) if most / least <= 30 else (1,)
    powers = range(math.floor(math.log10(least)) - 1, math.ceil(math.log10(most)) + 2)
    marks = [factor * 10.0 ** power for power in powers for factor in factors]
    low = max(mark for mark in marks if mark <= least)
    high = min(mark for mark in marks if mark >= most and mark > low)
    ticks = [mark for mark in marks if low <= mark <= high]
    return Scale(title, ticks[::-math.ceil(len(ticks) / 7)], describe, low, high, True)


@dataclass(frozen=True)
class Series:
    """A line through `high`; or, if `low` is given, a mark from `low` to `high` at each place."""

    name: str
    colour: str
    places: Numbers
    high: Numbers
    low: Numbers | None = None
    #: With these, each place of a line gets a dot and a label.
    labels: Sequence[str] = ()
    is_dashed: bool = False
    #: Or else it has only its dots.
    is_joined: bool = True


def ranges(name: str, colour: str, places: Numbers, values: Numbers, count: int) -> Series:
    """Neighbours among `count` ascending places share a mark, so an outlier shows however many there are."""
    width = math.ceil(count / MOST_MARKS)
    bins, starts = np.unique(places // width, return_index=True)
    return Series(name, colour, bins * width + (width - 1) / 2, np.maximum.reduceat(values, starts),
                  np.minimum.reduceat(values, starts))


def runs_of(values: Numbers) -> Iterator[tuple[int, int, int]]:
    """The first place, the length and the value of each run of equal ones."""
    firsts = np.flatnonzero(np.diff(values, prepend=values[0] - 1))
    return zip(firsts, np.diff(firsts, append=len(values)), values[firsts])


def chart(description: str, across: Scale, up: Scale, series: Sequence[Series]) -> Markup:
    marks = (_draw(one, across, up) for one in series if one.is_joined)
    picture = tag("svg", *_axes(across, up), *marks, *_dots([one for one in series if one.labels], across, up),
                  viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=description)
    return tag("div", legend((one.name, one.colour) for one in series if one.name), picture, class_="chart")


def _x(scale: Scale, value: float) -> float:
    return LEFT + (RIGHT - LEFT) * scale.share(value)


def _y(scale: Scale, value: float) -> float:
    return BOTTOM - (BOTTOM - TOP) * scale.share(value)


def _axes(across: Scale, up: Scale) -> Iterator[Markup]:
    for tick in up.ticks:
        yield tag("path", d=f"M{LEFT} {_y(up, tick):.1f}H{RIGHT}", class_="grid")
        yield tag("text", up.describe(tick), x=LEFT - 6, y=_y(up, tick) + 4, text_anchor="end")
    for tick in across.ticks:
        yield tag("path", d=f"M{_x(across, tick):.1f} {BOTTOM}v4", class_="axis")
        yield tag("text", across.describe(tick), x=_x(across, tick), y=BOTTOM + 16, text_anchor="middle")
    yield tag("path", d=f"M{LEFT} {BOTTOM}H{RIGHT}", class_="axis")
    yield tag("text", across.title, x=(LEFT + RIGHT) / 2, y=HEIGHT - 4, text_anchor="middle")
    yield tag("text", up.title, transform=f"translate(10 {(TOP + BOTTOM) // 2}) rotate(-90)", text_anchor="middle")


def _draw(series: Series, across: Scale, up: Scale) -> Markup:
    xs = [_x(across, place) for place in series.places]
    if series.low is None:
        path = "M" + "L".join(f"{x:.1f} {_y(up, high):.1f}" for x, high in zip(xs, series.high))
        return tag("path", d=path + "h0", stroke=series.colour, stroke_width=2,
                   class_="series dashed" if series.is_dashed else "series")
    path = "".join(f"M{x:.1f} {_y(up, low):.1f}V{_y(up, high):.1f}" for x, low,
                   high in zip(xs, series.low, series.high))
    width = min(8, max(3, 0.5 * (RIGHT - LEFT) / (across.most - across.least)))
    return tag("path", d=path, stroke=series.colour, stroke_width=width, class_="series")


def _dots(series: Sequence[Series], across: Scale, up: Scale) -> Iterator[Markup]:
    if not series:
        return
    lines = [np.array([(_x(across, x) - LEFT, BOTTOM - _y(up, y)) for x, y in zip(one.places, one.high)])
             for one in series]
    for one, line in zip(series, lines):
        for label, place, high, (x, y) in zip(one.labels, one.places, one.high, line):
            tip = f"{label}. {across.title}: {across.describe(place)}. {up.title}: {up.describe(high)}."
            yield tag("circle", tag("title", tip), cx=LEFT + x, cy=BOTTOM - y, r=3.5, fill=one.colour)
    texts = [[shortened(printable(label), LONGEST_LABEL) for label in one.labels] for one in series]
    for placed in place_labels(lines, texts, (RIGHT - LEFT, BOTTOM - TOP), FONT_SIZE):
        yield tag("text", placed.text, x=LEFT + placed.x, y=BOTTOM - placed.y + 4, text_anchor="middle",
                  style=f"fill:{series[placed.line].colour}")
