"""Bus bandwidth by collective."""

from dataclasses import dataclass

from ..figures import mean_bus_bandwidth
from ..palette import colour
from ..results import Results
from ..text import counted, duration, three_digits
from .bars import Bar, bar_chart
from .markup import Content, note
from .section import Section

MOST_BARS = 12
PART = "Bus bandwidth"


@dataclass(frozen=True)
class Collectives:
    bars: list[Bar]
    is_by_kind: bool


def rate(gigabytes_per_second: float) -> str:
    return f"{three_digits(gigabytes_per_second)} GB/s"


class CollectivesSection(Section[Collectives]):
    anchor = "collectives"
    title = "Bus bandwidth by collective"
    explanation = ("As nccl-tests defines it, with the number of collectives and their mean time. Waiting for other "
                   "members counts against it.")

    def measure(self, results: Results) -> Collectives:
        every = results.collectives
        is_by_kind = len(every) > MOST_BARS
        bars = []
        for label, rows in every.groupby(every.kind if is_by_kind else every.kind + " · " + every.group):
            count = int(rows["count"].sum())
            bandwidth = mean_bus_bandwidth(rows)
            mean_ns = rows.time_ns.astype(float).sum() / max(count, 1)
            bars.append(Bar(f"{label} · {counted(len(rows), 'group')}" if is_by_kind else label, {PART: bandwidth},
                            rate(bandwidth), f"{count:,} × {duration(mean_ns)}"))
        return Collectives(bars, is_by_kind)

    def draw(self, run: Collectives) -> list[Content]:
        if not run.bars:
            return [note("No collective ran.")]
        longest = max(bar.length for other in self.runs for bar in other.bars)
        return [bar_chart(run.bars, longest, {PART: colour(0)}, rate),
                note("Groups are taken together; the results file has each.") if run.is_by_kind else ""]
