"""Horizontal bars, as HTML so that long names wrap."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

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


def legend(colours: Iterable[tuple[str, str]]) -> Markup:
    return tag("div",
               *(tag("span", tag("i", style=f"background:{colour}"), user_name(name)) for name, colour in colours),
               class_="legend")


def bar_chart(bars: Sequence[Bar], longest: float, colours: dict[str, str], describe: Callable[[float], str]) -> Markup:
    cells: list[Content] = []
    for bar in bars:
        parts = (tag("i", style=f"width:{100 * length / longest:.2f}%;background:{colours[name]}",
                     title=f"{name}: {describe(length)}") for name, length in bar.parts.items() if length > 0)
        cells += [tag("div", user_name(bar.label), tag("small", bar.detail)), tag("div", *parts, class_="bar"),
                  tag("span", bar.remark)]
    used = [(name, colour) for name, colour in colours.items() if any(bar.parts.get(name) for bar in bars)]
    return tag("div", legend(used) if len(colours) > 1 else "", tag("div", *cells, class_="bars"))
