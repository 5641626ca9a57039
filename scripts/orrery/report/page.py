"""The whole page. It has no script, and its policy forbids loading anything."""

from pathlib import Path
from typing import Any

from .. import figures
from ..results import Results
from ..text import counted
from .bill import BillSection
from .collectives import CollectivesSection
from .critical_path import CriticalPathSection
from .fabric import FabricSection
from .flows import FlowsSection
from .markup import Content, Markup, join, note, tag, user_name
from .names import RunName, Source, names_of
from .overview import Overview
from .ranks import RanksSection
from .schedule import ScheduleSection
from .section import Section
from .senders import SendersSection
from .serving import ServingSection
from .settings import Settings, settings_of
from .steps import StepsSection
from .stragglers import StragglersSection
from .time_spent import TimeSpentSection
from .traffic import TrafficSection
from .training import TrainingSection
from .what_ifs import WhatIfsSection

TABLES = (*figures.TABLES, "algorithms", "phase_summary", "node_roles", "bill", "ranks", "stages", "senders", "windows",
          "replicas", "requests", "critical_path", "schedule", "traffic", "what_ifs")
HEAD = Markup("""<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">""")


class Page:
    def __init__(self) -> None:
        self._sources: list[Source] = []
        self._settings: list[Settings] = []
        self._overview = Overview()
        self._sections: list[Section[Any]] = [
            CriticalPathSection(), WhatIfsSection(), ServingSection(), ScheduleSection(), TrainingSection(),
            TimeSpentSection(), StepsSection(), StragglersSection(), FlowsSection(), SendersSection(), TrafficSection(),
            FabricSection(), CollectivesSection(), BillSection(), RanksSection()]

    def add(self, source: Source, results: Results) -> None:
        self._overview.add(results)
        for section in self._sections:
            section.add(len(self._sources), results)
        self._sources.append(source)
        self._settings.append(settings_of(results.configuration))

    def html(self) -> str:
        names = names_of(self._sources, self._settings)
        title = "Orrery report: " + (names[0].label if len(names) == 1 else counted(len(names), "run"))
        style = Markup(Path(__file__).with_name("page.css").read_text("utf-8"))
        sections = sorted((section for section in self._sections if section.runs), key=lambda one: one.is_folded())
        contents = tag("nav", *(tag("a", section.title, href=f"#{section.anchor}") for section in sections))
        body = tag("body", tag("h1", title), self._overview.draw(names), contents,
                   *(_draw(section, names) for section in sections), class_="one" if len(names) == 1 else "several")
        page = tag("html", tag("head", HEAD, tag("title", title), tag("style", style)), body, lang="en")
        return f"<!DOCTYPE html>\n{page.source}\n"


def _draw(section: Section[Any], everyone: list[RunName]) -> Markup:
    names = [everyone[number] for number in section.numbers]
    # Runs with the same card share it, which leaves the differences to look at.
    cards: dict[str, list[RunName]] = {}
    for name, run in zip(names, section.runs):
        cards.setdefault(join(section.draw(run)).source, []).append(name)
    together = section.compare(names) if len(names) > 1 else []
    body = join([note(section.explanation), tag("article", *together, class_="together") if together else "",
                 tag("div", *(tag("article", _heading(sharing, len(everyone)), Markup(card))
                              for card, sharing in cards.items()), class_="cards")])
    title = tag("h2", section.title)
    if section.is_folded():
        return tag("section", tag("details", tag("summary", title), body), id=section.anchor)
    return tag("section", title, body, id=section.anchor)


def _heading(names: list[RunName], runs: int) -> Content:
    if len(names) == runs:
        return tag("h3", "The same in every run") if runs > 1 else ""
    return tag("h3", *(tag("div", user_name(name.label)) for name in names))
