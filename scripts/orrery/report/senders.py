"""Ultra Ethernet's senders: what they had to send again, and their windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..figures import has_rows
from ..palette import colour
from ..results import Results
from ..text import counted, duration, percent, unit_for
from .charts import MOST_MARKS, Series, chart, linear
from .markup import Content, table
from .section import MOST_ROWS, Section

MOST_LINES = 4
ALL_SENDERS = "#9aa0a6"
COUNTS = {"Packets": "packets", "Sent again": "repeats", "NACKs": "nacks", "Timeouts": "timeouts"}


@dataclass(frozen=True)
class Senders:
    totals: list[list[Content]]
    worst: list[list[Content]]
    with_repeats: int
    quantity: str
    curves: list[Series]


class SendersSection(Section[Senders]):
    anchor = "senders"
    title = "Ultra Ethernet's senders"
    explanation = ("A switch trims a packet that does not fit its queue, and a NACK has it sent again. Any other loss "
                   "takes a timeout. The lines are the longest flows of the NPUs that sent the most again; the grey "
                   "marks span all flows.")

    def measure(self, results: Results) -> Senders | None:
        if not has_rows(results, "senders"):
            return None
        senders, windows = results.senders, results.windows
        trimmed = results.ports.trims.sum() if "trims" in results.ports else 0
        totals: list[Content] = [f"{count:,}" for count in (senders.packets.sum(), trimmed, senders.repeats.sum(),
                                                            senders.timeouts.sum())]
        totals.append(percent(senders.marked_acks.sum() / max(senders.acks.sum(), 1)))
        ranked = senders.sort_values(["repeats", "packets"], ascending=False, kind="stable")
        repeating = ranked[ranked.repeats > 0]
        worst: list[list[Content]] = [[f"NPU {row['npu']}", *(f"{row[name]:,}" for name in COUNTS.values())]
                                      for row in repeating.head(MOST_ROWS).to_dict("records")]
        quantity, column = ("Window", "window_bytes") if "window_bytes" in windows else ("In flight", "in_flight_bytes")
        return Senders([totals], worst, len(repeating), quantity,
                       curves_of(windows.assign(value=windows[column]), ranked.npu.head(MOST_LINES).tolist()))

    def draw(self, run: Senders) -> list[Content]:
        parts: list[Content] = [table(["Packets", "Trimmed", "Sent again", "Timeouts", "ACKs marked"], run.totals)]
        if run.curves:
            parts.append(self._chart(run))
        if run.worst:
            headings = [f"{counted(run.with_repeats, 'NPU')} sent again", *COUNTS]
            parts.append(table(headings, run.worst, run.with_repeats))
        return parts

    def _chart(self, run: Senders) -> Content:
        every = [curve for other in self.runs for curve in other.curves]
        latest = max(float(curve.places.max()) for curve in every)
        highest = max(float(curve.high.max()) for curve in every)
        worth, unit = unit_for(max(highest, 1), ("B", "KB", "MB", "GB", "TB"))
        across = linear("Time", 0, max(latest, 1), duration)
        up = linear(f"{run.quantity} ({unit})", 0, max(highest, 1), lambda count: f"{count / worth:g}")
        return chart("The senders' windows over time", across, up, run.curves)


def curves_of(windows: pd.DataFrame, npus: list[int]) -> list[Series]:
    """The range of all samples in each span of time, and then a line for each NPU's flow with the most of them."""
    if windows.empty:
        return []
    windows = windows.assign(value=windows.value.clip(lower=0))
    span = windows.time_ns.max() // MOST_MARKS + 1
    spans = windows.groupby(windows.time_ns // span).value.agg(["min", "max"])
    curves = [Series("All flows", ALL_SENDERS, spans.index.to_numpy() * span, spans["max"].to_numpy(),
                     spans["min"].to_numpy())]
    for number, npu in enumerate(npus):
        flows = windows[windows.source == npu].groupby(["destination", "message"])
        if len(flows) == 0:
            continue
        (destination, _), flow = max(flows, key=lambda group: len(group[1]))
        shown = flow.iloc[np.unique(np.linspace(0, len(flow) - 1, 2 * MOST_MARKS).astype(int))]
        curves.append(Series(f"NPU {npu} → {destination}", colour(number), shown.time_ns.to_numpy(),
                             shown.value.to_numpy()))
    return curves
