"""Builds HTML and SVG. Whatever is not already Markup is escaped, so users' text stays text."""

import html
from collections.abc import Iterable, Sequence

from ..text import printable, shortened

LONGEST_NAME = 120


class Markup:
    def __init__(self, source: str) -> None:
        self.source = source


Content = Markup | str


def join(parts: Iterable[Content]) -> Markup:
    return Markup("".join(part.source if isinstance(part, Markup) else html.escape(printable(part)) for part in parts))


def tag(name: str, /, *children: Content, **attributes: str | float) -> Markup:
    """In an attribute's name, `_` stands for `-`, and a last one is dropped."""
    written = "".join(f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
                      for key, value in attributes.items())
    return Markup(f"<{name}{written}>{join(children).source}</{name}>")


def fill(template: str, *parts: Content) -> Markup:
    """Puts the parts in the places of `{}`. Users' text belongs in the parts, where braces mean nothing."""
    return join(piece for pair in zip(template.split("{}"), [*parts, ""], strict=True) for piece in pair)


def note(*text: Content) -> Markup:
    return tag("p", *text, class_="note")


def bold(text: Content) -> Markup:
    return tag("strong", text)


def user_name(text: str) -> Markup:
    return tag("bdi", shortened(text, LONGEST_NAME))


def table(headings: Sequence[str], rows: Sequence[Sequence[Content]], total: int = 0) -> Markup:
    """`total` counts the rows that were left out too."""
    head = tag("tr", *(tag("th", heading, scope="col") for heading in headings))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), left_out(total - len(rows)),
               class_="table")


def left_out(count: int) -> Content:
    return note(f"And {count:,} more, which the results file has.") if count > 0 else ""


def _attribute(value: str | float) -> str:
    return html.escape(printable(value)) if isinstance(value, str) else f"{round(value, 1):g}"
