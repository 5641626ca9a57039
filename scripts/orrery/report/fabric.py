"""The fabric and its busiest links."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..figures import finish_ns, has_rows
from ..results import Results
from ..text import counted, percent, size
from .fabric_layout import Block, Layout, Tier, by_plane, layout_of, node_name, tiers_of
from .fabric_picture import fabric_picture
from .markup import Content, Markup, join, note, table, tag
from .section import Section

MOST_LINES = 1500
MOST_LISTED = 5


@dataclass(frozen=True)
class Fabric:
    layout: Layout
    bundles: pd.DataFrame
    tables: Markup
    remarks: list[str]


class FabricSection(Section[Fabric]):
    anchor = "fabric"
    title = "The fabric and its busiest links"
    explanation = ("A link's load is the share of the whole run that it spent sending, in one direction, so a link "
                   "with a low load may still be full in bursts. A line or dot takes the colour of its busiest link; "
                   "point at it for the names. Unused links are left out.")

    def measure(self, results: Results) -> Fabric | None:
        if not has_rows(results, "links"):
            return None
        tiers = tiers_of(results)
        layout = layout_of(tiers, results.configuration["network"]["levels"])
        links = results.links.assign(load=results.links.busy_ns / max(finish_ns(results), 1))
        bundles = loads_between(links.assign(**{end: by_plane(links[end].to_numpy(), tiers)
                                                for end in ("source", "target")}), layout.blocks)
        remarks = []
        if len(bundles) > MOST_LINES:
            remarks.append(f"The busiest {MOST_LINES:,} of {len(bundles):,} lines are drawn.")
        if results.configuration["network"]["backend"] == "analytical" and links.load.max() > 1:
            remarks.append("The analytical backend has no queues, so a load can pass 100%.")
        if has_rows(results, "ports"):
            ports = results.ports
            remarks.append(f"Switches dropped {counted(ports.drops.sum(), 'packet')} and marked {ports.marks.sum():,} "
                           f"as congested (ECN). Ports got {counted(ports.pauses.sum(), 'pause')} (PFC). The longest "
                           f"queue held {size(ports.peak_queue_bytes.max())}.")
        return Fabric(layout, bundles.nlargest(MOST_LINES, "load"),
                      join([by_tier(links, tiers), hottest(links, tiers)]), remarks)

    def draw(self, run: Fabric) -> list[Content]:
        most = max(other.bundles.load.max() for other in self.runs)
        return [fabric_picture(run.layout, run.bundles, most or 1), tag("div", run.tables, *map(note, run.remarks))]


def loads_between(links: pd.DataFrame, parts: Sequence[Block | Tier]) -> pd.DataFrame:
    """A row for each two parts, `low` and `high`, that have links in either direction."""
    firsts = [part.first for part in parts]
    ends = [np.searchsorted(firsts, links[end].to_numpy(), side="right") - 1 for end in ("source", "target")]
    loads = links.groupby([np.minimum(*ends), np.maximum(*ends)])["load"].agg(links="size", mean="mean", load="max")
    return loads.rename_axis(["low", "high"]).reset_index()


def by_tier(links: pd.DataFrame, tiers: list[Tier]) -> Markup:
    return table(["Between", "Links used", "Mean load", "Highest"],
                 [[f"{tiers[row.low].name} and {tiers[row.high].name}", f"{row.links:,}", percent(row.mean),
                   percent(row.load)] for row in loads_between(links, tiers).itertuples()])


def hottest(links: pd.DataFrame, tiers: list[Tier]) -> Markup:
    return table(["Busiest links", "Carried", "Load"],
                 [[f"{node_name(link.source, tiers)} → {node_name(link.target, tiers)}", size(link.bytes),
                   percent(link.load)] for link in links.nlargest(MOST_LISTED, "load").itertuples()])
