"""Who sends how much to whom."""

from dataclasses import dataclass

import numpy as np

from ..figures import has_rows
from ..results import Results
from ..text import percent, size
from .markup import Content, note, table, tag
from .section import Section
from .traffic_picture import Matrix, traffic_picture

MOST_LISTED = 5
#: The scale ends this far below the most, or a few stray bytes would leave one shade for all the rest.
WIDEST_RANGE = 1e4


@dataclass(frozen=True)
class Traffic:
    matrix: Matrix
    heaviest: list[list[Content]]
    remarks: list[str]


class TrafficSection(Section[Traffic]):
    anchor = "traffic"
    title = "Traffic between NPUs"
    explanation = ("The bytes that each row sent to each column over the whole run. Darker is more, on a logarithmic "
                   "scale, and white is none. Near the diagonal is traffic between neighbours.")

    def measure(self, results: Results) -> Traffic | None:
        if not has_rows(results, "traffic"):
            return None
        pairs = results.traffic
        block, npus = int(pairs.npus[0]), len(results.npus)
        matrix = Matrix(np.zeros((-(-npus // block),) * 2), block, npus)
        matrix.bytes[pairs.source // block, pairs.destination // block] = pairs.bytes
        total = matrix.bytes.sum()
        heaviest: list[list[Content]] = [
            [f"{matrix.name(pair.source)} → {matrix.name(pair.destination)}", size(pair.bytes),
             percent(pair.bytes / total)] for pair in pairs.nlargest(MOST_LISTED, "bytes").itertuples()]
        to_switches = results.npus.bytes_sent.astype(float).sum() - total
        remarks = {f"{size(total)} in all, between {len(pairs):,} of the {matrix.bytes.size:,} pairs.": True,
                   f"A row or column is {block:,} NPUs, so the diagonal has what they send each other.": block > 1,
                   f"Another {size(to_switches)} went to switches that reduce it (NVLS or SHARP), and is not "
                   "shown.": to_switches > 1e-9 * total}
        return Traffic(matrix, heaviest, [text for text, applies in remarks.items() if applies])

    def draw(self, run: Traffic) -> list[Content]:
        sent = np.concatenate([other.matrix.bytes[other.matrix.bytes > 0] for other in self.runs])
        least = float(np.clip(sent.min(), sent.max() / WIDEST_RANGE, sent.max() / 10))
        return [traffic_picture(run.matrix, least, sent.max()),
                tag("div", table(["The most, from NPU to NPU", "Sent", "Share"], run.heaviest),
                    note(" ".join(run.remarks)))]
