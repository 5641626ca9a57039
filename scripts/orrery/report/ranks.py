"""How fast the simulator itself ran, and how well on several ranks."""

import math
from dataclasses import dataclass

from ..palette import WAITING, colour
from ..results import Results
from ..text import counted, duration, percent
from .bars import Bar, bar_chart
from .markup import Content, note, table, tag
from .section import Section

COLOURS = {"Working": colour(0), "Waiting for other ranks": WAITING}
MOST_BARS = 16


@dataclass(frozen=True)
class Ranks:
    facts: list[list[Content]]
    bars: list[Bar]


class RanksSection(Section[Ranks]):
    anchor = "ranks"
    title = "The simulator's own speed"
    explanation = "The real time that Orrery took. It says nothing about the simulated machine."

    def is_folded(self) -> bool:
        return True

    def measure(self, results: Results) -> Ranks:
        run, ranks = results.run, results.ranks
        events = int(ranks.events.sum())
        facts: list[list[Content]] = [
            ["MPI ranks", f"{len(ranks):,}"],
            ["Wall time", duration(run["wall_seconds"] * 1e9)],
            ["In the event loop", duration(run["simulating_seconds"] * 1e9)],
            ["Events", f"{events:,}"],
            ["Events a second", f"{events / max(run['simulating_seconds'], 1e-9):,.0f}"]]
        if len(ranks) == 1 or events == 0:
            return Ranks(facts, [])
        facts += [
            ["Lookahead", duration(run["lookahead_ns"]) if "lookahead_ns" in run else "unlimited"],
            ["Windows", f"{run['windows']:,}"],
            ["Events sent to another rank", percent(ranks.events_sent.sum() / events)],
            ["Busiest rank's events over the mean", f"{ranks.events.max() / ranks.events.mean():.2f}"],
            ["Speed-up that the windows allow", f"{min(events / max(run['critical_events'], 1), len(ranks)):.2f}"]]
        bars = []
        for _, group in ranks.groupby(ranks.index // math.ceil(len(ranks) / MOST_BARS)):
            first, last = group.index[[0, -1]]
            working, waiting = group.working_ns.mean(), group.waiting_ns.mean()
            bars.append(Bar(f"Rank {first}" if first == last else f"Ranks {first}–{last}",
                            dict(zip(COLOURS, (working, waiting))),
                            f"waits {waiting / max(working + waiting, 1):.0%}", counted(group.npus.sum(), "NPU")))
        return Ranks(facts, bars)

    def draw(self, run: Ranks) -> list[Content]:
        facts = table(["Figure", "Value"], run.facts)
        if not run.bars:
            return [facts]
        longest = max(bar.length for other in self.runs for bar in other.bars)
        return [tag("div", bar_chart(run.bars, longest, COLOURS, duration),
                    note("Ranks wait for each other after every window, so the busiest limits the speed-up.")), facts]
