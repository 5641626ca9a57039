"""Horizontal bars, as HTML so that long names wrap."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ..palette import Gradient
from .markup import Content, Markup, tag, user_name


@dataclass(frozen=True)
class Bar:
    label: str
    #: The length of each part, by its name.
    parts: dict[str, float]
    remark: str
    #: Below the label.
    detail: str = ""

    @property
    def length(self) -> float:
        return sum(self.parts.values())


def swatch(colour: str) -> Markup:
    return tag("i", style=f"background:{colour}", class_="swatch")


def legend(colours: Iterable[tuple[str, str]]) -> Markup:
    return tag("div", *(tag("span", swatch(colour), user_name(name)) for name, colour in colours), class_="legend")


def colour_key(least: str, gradient: Gradient, most: str) -> Markup:
    stops = ",".join(f"rgb{stop}" for stop in gradient)
    return tag("div", least, swatch(f"linear-gradient(to right,{stops})"), most, class_="legend heat")


def bar_chart(bars: Sequence[Bar], longest: float, colours: dict[str, str], describe: Callable[[float], str],
              has_legend: bool = True) -> Markup:
    has_labels = any(bar.label or bar.detail for bar in bars)
    cells: list[Content] = []
    for bar in bars:
        parts = (tag("i", style=f"width:{100 * length / longest:.2f}%;background:{colours[name]}",
                     title=f"{name}: {describe(length)}") for name, length in bar.parts.items() if length > 0)
        cells += [tag("div", user_name(bar.label), tag("small", user_name(bar.detail))) if has_labels else "",
                  tag("div", *parts, class_="bar"), tag("span", bar.remark)]
    used = [(name, colour) for name, colour in colours.items() if any(bar.parts.get(name) for bar in bars)]
    return tag("div", legend(used) if has_legend and len(colours) > 1 else "",
               tag("div", *cells, class_="bars" if has_labels else "bars unlabelled"))
