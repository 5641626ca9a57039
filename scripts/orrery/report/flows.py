"""Flow completion tails."""

from dataclasses import dataclass

import numpy as np

from ..figures import flow_table, job_name
from ..palette import colour
from ..results import Results
from ..text import duration, percent, three_digits
from .charts import Series, chart, logarithmic
from .markup import Content, table, user_name
from .section import MOST_ROWS, Section

POINTS_OF_A_CURVE = 64
HEADINGS = ("Job", "Flows", "Median", "p99", "Longest", "Slow\N{SOFT HYPHEN}down p99")


@dataclass(frozen=True)
class Flows:
    curves: list[Series]
    rows: list[list[Content]]
    jobs: int


class FlowsSection(Section[Flows]):
    anchor = "flows"
    title = "How long flows took"
    explanation = ("A flow is one transfer between two NPUs, and mice are small ones in the background. A curve gives "
                   "the share of flows that took at least so long, on logarithmic scales. 99% of flows are within p99. "
                   "Slowdown is a flow's time over its time with nothing else under way.")

    def measure(self, results: Results) -> Flows | None:
        name = flow_table(results)
        if name is None:
            return None
        groups = [("messages", results[name])] if name == "messages" else [
            (job_name(results, job), flows) for job, flows in results[name].groupby("job")]
        curves = []
        rows: list[list[Content]] = []
        for number, (label, flows) in enumerate(sorted(groups, key=lambda group: -len(group[1]))[:MOST_ROWS]):
            times = np.sort(flows.fct_ns.to_numpy())
            # Even steps show the body, and geometric ones the tail.
            steps = [np.linspace(1, len(times), POINTS_OF_A_CURVE), np.geomspace(1, len(times), POINTS_OF_A_CURVE)]
            slower = np.unique(np.concatenate(steps).round().astype(int))
            curves.append(Series(label, colour(number), np.maximum(times[-slower], 1), slower / len(times)))
            rows.append([user_name(label), f"{len(times):,}", *map(duration, np.percentile(times, [50, 99, 100])),
                         f"{three_digits(np.percentile(flows.slowdown, 99))}×"])
        return Flows(curves, rows, len(groups))

    def draw(self, run: Flows) -> list[Content]:
        every = [curve for other in self.runs for curve in other.curves]
        times = np.concatenate([curve.places for curve in every])
        rarest = min(0.5, *(curve.high.min() for curve in every))
        return [chart("The tail of flow completion times",
                      logarithmic("Completion time", times.min(), times.max(), duration),
                      logarithmic("", rarest, 1, lambda share: percent(share) if share >= 1e-5 else f"{share:.0e}"),
                      run.curves),
                table(HEADINGS, run.rows, run.jobs)]
