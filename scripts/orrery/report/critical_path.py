"""What the length of a step is made of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..figures import has_rows, job_name
from ..results import Results
from ..text import duration, rough_percent
from .bars import Bar, bar_chart, swatch
from .markup import Content, join, left_out, note, table, tag, user_name
from .names import RunName
from .section import Section
from .split import route_of
from .step_parts import COLOURS, MEANINGS, NAMES

MOST_JOBS = 4


@dataclass(frozen=True)
class Paths:
    bars: list[Bar]
    tables: list[Content]
    jobs: int


def parts_table(path: pd.DataFrame) -> Content:
    """The longest part comes first, and below each are its tiers of links."""
    step = path.time_ns.sum()
    rows: list[list[Content]] = []
    for part, time in path.groupby("part").time_ns.sum().sort_values(ascending=False, kind="stable").items():
        tiers = path[path.part == part].sort_values("time_ns", ascending=False, kind="stable")
        only = f", {route_of(tiers.links.iloc[0])}" if len(tiers) == 1 and tiers.links.iloc[0] else ""
        rows.append([join([swatch(COLOURS[NAMES[part]]), NAMES[part], tag("small", MEANINGS[part] + only)]),
                     duration(time), rough_percent(time / step)])
        if len(tiers) > 1:
            rows += [[tag("small", text, class_="within") for text in (
                route_of(tier.links) if tier.links else "over other links", duration(tier.time_ns),
                rough_percent(tier.time_ns / step))] for tier in tiers.itertuples()]
    return table(["Part", "Time", "Share"], rows)


def lone_bar(bar: Bar) -> Content:
    """In the order of the table below it, which serves as its legend."""
    parts = dict(sorted(bar.parts.items(), key=lambda part: -part[1]))
    return bar_chart([Bar("", parts, bar.remark)], bar.length, COLOURS, duration, has_legend=False)


class CriticalPathSection(Section[Paths]):
    anchor = "critical-path"
    title = "The critical path of a step"
    explanation = ("The chain of work that sets the length of a step; its parts add up to the step. Communication "
                   "counts only where compute does not hide it. It is put down to one tier of the network, usually "
                   "the highest that it crosses, which need not have the busiest link.")

    def measure(self, results: Results) -> Paths | None:
        if not has_rows(results, "critical_path"):
            return None
        jobs = results.critical_path[results.critical_path.time_ns > 0].groupby("job")
        bars, tables = [], []
        for job in list(jobs.groups)[:MOST_JOBS]:
            path = jobs.get_group(job)
            times = path.groupby("part").time_ns.sum()
            bars.append(Bar(job_name(results, job) if len(results.jobs) > 1 else "",
                            {name: times[part] for part, name in NAMES.items() if part in times},
                            duration(times.sum())))
            tables.append(parts_table(path))
        return Paths(bars, tables, len(jobs)) if bars else None

    def compare(self, names: Sequence[RunName]) -> list[Content]:
        bars = [replace(bar, label=name.label, detail=bar.label) for name, run in zip(names, self.runs)
                for bar in run.bars]
        return [bar_chart(bars, max(bar.length for bar in bars), COLOURS, duration)]

    def draw(self, run: Paths) -> list[Content]:
        if len(self.runs) > 1:
            parts = [tag("div", note(user_name(bar.label)) if bar.label else "", rows)
                     for bar, rows in zip(run.bars, run.tables)]
        else:
            parts = [tag("div", tag("h4", user_name(bar.label)) if bar.label else "", lone_bar(bar), rows)
                     for bar, rows in zip(run.bars, run.tables)]
        return [*parts, left_out(run.jobs - len(run.bars))]
