"""The whole page. It has no script, and its policy forbids loading anything."""

from pathlib import Path
from typing import Any

from .. import figures
from ..results import Results
from ..text import counted
from ..throughput import Place
from .bill import BillSection
from .collectives import CollectivesSection
from .fabric import FabricSection
from .flows import FlowsSection
from .markup import Markup, note, tag, user_name
from .overview import Overview
from .ranks import RanksSection
from .section import Section
from .senders import SendersSection
from .serving import ServingSection
from .steps import StepsSection
from .stragglers import StragglersSection
from .time_spent import TimeSpentSection
from .training import TrainingSection

TABLES = (*figures.TABLES, "algorithms", "phase_summary", "node_roles", "bill", "ranks", "stages", "senders", "windows",
          "replicas", "requests")
HEAD = Markup("""<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">""")


class Page:
    def __init__(self) -> None:
        self._titles: list[str] = []
        self._places: list[Place] = []
        self._overview = Overview()
        self._sections: list[Section[Any]] = [ServingSection(), TrainingSection(), TimeSpentSection(), StepsSection(),
                                              StragglersSection(), CollectivesSection(), FabricSection(),
                                              BillSection(), FlowsSection(), SendersSection(), RanksSection()]

    def add(self, title: str, place: Place, results: Results) -> None:
        self._titles.append(title)
        self._places.append(place)
        self._overview.add(title, results)
        for section in self._sections:
            section.add(results)

    def html(self) -> str:
        title = "Orrery report: " + (self._titles[0] if len(self._titles) == 1 else counted(len(self._titles), "run"))
        style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
        sections = [section for section in self._sections if section.is_shown()]
        contents = tag("nav", *(tag("a", section.title, href=f"#{section.anchor}") for section in sections))
        body = tag("body", tag("h1", title), contents, self._overview.draw(), *map(self._draw, sections),
                   class_="one" if len(self._titles) == 1 else "several")
        page = tag("html", tag("head", HEAD, tag("title", title), tag("style", style)), body, lang="en")
        return f"<!DOCTYPE html>\n{page.source}\n"

    def _draw(self, section: Section[Any]) -> Markup:
        cards = (tag("article", tag("h3", user_name(title)) if len(self._titles) > 1 else "", *section.draw(run))
                 for title, run in zip(self._titles, section.runs))
        together = section.compare(self._places)
        return tag("section", tag("h2", section.title), note(section.explanation),
                   tag("article", *together, class_="together") if together else "",
                   tag("div", *cards, class_="cards"), id=section.anchor)
