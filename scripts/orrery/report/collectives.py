"""Bus bandwidth by collective, and each algorithm against the bound of its wires."""

from dataclasses import dataclass

import pandas as pd

from ..figures import has_rows, mean_bus_bandwidth
from ..palette import colour
from ..results import Results
from ..text import counted, duration, three_digits
from .bars import Bar, bar_chart
from .markup import Content, left_out, note, tag
from .section import Section

MOST_BARS = 12
PART = "Bus bandwidth"
BOUND, BEYOND = "The least that the links allow", "Excess"


@dataclass(frozen=True)
class Collectives:
    bars: list[Bar]
    is_by_kind: bool
    against_bound: list[Bar]


def rate(gigabytes_per_second: float) -> str:
    return f"{three_digits(gigabytes_per_second)} GB/s"


def times_bound(ratio: float) -> str:
    return f"{three_digits(ratio)} ×"


def groups_of(results: Results, table: pd.DataFrame) -> pd.Series:
    """A group's name starts with its job's, which says nothing where there is one job. A trace numbers them."""
    names = table.group.str.removeprefix(f"{results.jobs['name'][0]}/") if len(results.jobs) == 1 else table.group
    return names.mask(names.str.isdecimal(), "group " + names).replace("all", "all NPUs")


def bars_against_bound(results: Results) -> list[Bar]:
    """Mean time over bound, for the algorithms that took longest first. Results of earlier releases have none."""
    if not has_rows(results, "algorithms"):
        return []
    every = results.algorithms.astype({"time_ns": float, "bound_ns": float})
    # The bound of what ran before an older checkpoint is not known.
    every = every[(every.bound_ns > 0) & (every.algorithm != "not recorded")]
    is_by_kind = len(every) > MOST_BARS
    label = every.kind if is_by_kind else every.kind + " · " + groups_of(results, every)
    bars = []
    for (name, algorithm), rows in sorted(every.groupby([label, every.algorithm]),
                                          key=lambda entry: -float(entry[1].time_ns.sum())):
        bound = rows.bound_ns.sum()
        ratio = rows.time_ns.sum() / bound
        bars.append(Bar(f"{name} · {counted(len(rows), 'group')}" if is_by_kind else name,
                        {BOUND: min(ratio, 1), BEYOND: max(ratio - 1, 0)}, times_bound(ratio),
                        f"{algorithm}; at best {duration(bound / rows['count'].sum())}"))
    return bars


class CollectivesSection(Section[Collectives]):
    anchor = "collectives"
    title = "Collectives"
    explanation = "How fast each kind ran in each group of NPUs. Waiting for other members counts against it."

    def measure(self, results: Results) -> Collectives | None:
        every = results.collectives
        if every.empty:
            return None
        is_by_kind = len(every) > MOST_BARS
        bars = []
        for label, rows in every.groupby(every.kind if is_by_kind else every.kind + " · " + groups_of(results, every)):
            count = int(rows["count"].sum())
            bandwidth = mean_bus_bandwidth(rows)
            mean_ns = rows.time_ns.astype(float).sum() / max(count, 1)
            bars.append(Bar(f"{label} · {counted(len(rows), 'group')}" if is_by_kind else label, {PART: bandwidth},
                            rate(bandwidth), f"{counted(count, 'call')} of {duration(mean_ns)}"))
        return Collectives(bars, is_by_kind, bars_against_bound(results))

    def draw(self, run: Collectives) -> list[Content]:
        longest = max(bar.length for other in self.runs for bar in other.bars)
        return [tag("div", tag("h4", "Bus bandwidth: longer is better"),
                    note("As nccl-tests defines it, so it compares with the rate of an NPU's links. 1 GB/s is 8 Gb/s.",
                         " Groups are taken together; the results file has each." if run.is_by_kind else ""),
                    bar_chart(run.bars, longest, {PART: colour(0)}, rate)), *self.draw_bounds(run)]

    def draw_bounds(self, run: Collectives) -> list[Content]:
        if not run.against_bound:
            return []
        longest = max(bar.length for other in self.runs for bar in other.against_bound[:MOST_BARS])
        return [tag("div", tag("h4", "Time against the least that the links allow: shorter is better"),
                    note("The excess is latency, headers, other traffic, late members, or a poor algorithm.",
                         " Below 1, members left early, as in a scatter, or the backend has no queues."
                         if any(bar.length < 1 for bar in run.against_bound[:MOST_BARS]) else ""),
                    bar_chart(run.against_bound[:MOST_BARS], longest, {BOUND: colour(0), BEYOND: colour(1)},
                              times_bound),
                    left_out(len(run.against_bound) - MOST_BARS))]
