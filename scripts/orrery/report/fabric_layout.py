"""Where the nodes of a fabric go in its picture. Neighbours share a block once there are too many to draw."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..palette import colour
from ..results import Results
from ..text import counted, duration

WIDTH = 560
MOST_BLOCKS_OF_A_TIER = 32
MOST_BLOCKS_OF_A_RING = 64
MOST_OF_A_GRID = 512
LABEL_WIDTH = 92
TIER_HEIGHT = 76
MARGIN = 22
MOST_FRAMES = 12
#: The height that the planes of one tier share, and the most that two lie apart.
PLANES_HEIGHT = 40
PLANE_PITCH = 13
FRAME_GAP = 3


@dataclass(frozen=True)
class Tier:
    """Consecutive nodes of one kind."""

    name: str
    first: int
    count: int
    #: It joins the NPUs of a server, and is drawn below them.
    is_scale_up: bool = False
    #: Each switch has so many consecutive copies.
    planes: int = 1
    #: It is in this many equal parts, such as sites or racks, and no block lies in two.
    parts: int = 1
    remark: str = ""


@dataclass(frozen=True)
class Block:
    name: str
    #: As `by_plane` numbers it.
    first: int
    x: float
    y: float


@dataclass(frozen=True)
class Frame:
    """A box behind the nodes of a site, a rack or a plane."""

    kind: str
    name: str
    x: float
    y: float
    width: float
    height: float
    colour: str = "#8b94a0"


@dataclass(frozen=True)
class Layout:
    #: In order of their nodes.
    blocks: list[Block]
    #: Text, and its place.
    labels: list[tuple[str, float, float]]
    height: float
    #: A link along a row or column that is longer than this curves round the nodes between.
    spacing: float
    frames: list[Frame] = field(default_factory=list)


def tiers_of(results: Results) -> list[Tier]:
    npus = len(results.npus)
    dimensions = results.configuration["network"].get("dimensions", [])
    counts = [(number, npus // dimension["size"]) for number, dimension in enumerate(dimensions)
              if dimension["shape"].lower() == "switch"]
    roles = results.node_roles
    if len(counts) < 2 or npus + sum(count for _, count in counts) != roles["count"].sum():
        tiers = [Tier(name, int(first), int(count), name in ("scale-up", "rack"))
                 for name, first, count in zip(roles["name"], roles["first"], roles["count"])]
        return _with_parts(tiers, results.configuration["network"].get("topology_keys", {}))
    tiers = [Tier("npu", 0, npus)]
    for number, count in counts:
        tiers.append(Tier(f"dim {number} switch", tiers[-1].first + tiers[-1].count, count, number == 0))
    return tiers


def _with_parts(tiers: list[Tier], keys: dict[str, Any]) -> list[Tier]:
    """Adds what the keys of a Clos fabric say about planes, adapters, racks and sites."""
    if not {"planes", "rack", "sites"} <= keys.keys():
        return tiers
    counts = {tier.name: tier.count for tier in tiers}
    sites, racks = (count if count <= MOST_FRAMES else 1 for count in (keys["sites"]["count"], counts.get("rack", 1)))
    remarks = {"rack": f"{counted(keys['rack']['trays'], 'tray')} each",
               "adapter": f"{counted(counts['npu'] // counts.get('adapter', 1), 'NPU')} each",
               "gateway": f"{duration(keys['sites']['latency_ns'])} apart"}
    switch = {"planes": keys["planes"], "parts": sites,
              "remark": f"in {keys['planes']} planes" if keys["planes"] > 1 else ""}
    return [replace(tier, **switch) if tier.name in ("leaf", "spine", "core") else
            replace(tier, parts=sites if tier.name == "gateway" else max(sites, racks),
                    remark=remarks.get(tier.name, "")) for tier in tiers]


def by_plane(nodes: NDArray[np.int64], tiers: list[Tier]) -> NDArray[np.int64]:
    """Numbers the nodes anew, so that each plane's switches of a tier are consecutive."""
    for tier in tiers:
        if tier.planes > 1:
            index, plane = np.divmod(nodes - tier.first, tier.planes)
            is_of_tier = (nodes >= tier.first) & (nodes < tier.first + tier.count)
            nodes = np.where(is_of_tier, tier.first + plane * (tier.count // tier.planes) + index, nodes)
    return nodes


def node_name(node: int, tiers: list[Tier]) -> str:
    tier = next(tier for tier in reversed(tiers) if tier.first <= node)
    return f"{tier.name} {node - tier.first}"


def layout_of(tiers: list[Tier], levels: list[int]) -> Layout:
    if len(tiers) > 1:
        return _rows(tiers)
    sizes = [size for size in levels if size > 1]
    if len(sizes) > 1 and tiers[0].count <= MOST_OF_A_GRID and max(sizes[:2]) <= MOST_BLOCKS_OF_A_TIER:
        return _planes(tiers[0], sizes[0], sizes[1])
    return _ring(tiers[0])


def _spans(tier: Tier, most: int) -> list[tuple[str, int]]:
    """The name and first node of each block."""
    width = math.ceil(tier.count / most)
    ends = [(first, min(first + width, tier.count) - 1) for first in range(0, tier.count, width)]
    return [(f"{tier.name} {first}" + (f"–{last}" if last > first else ""), tier.first + first) for first, last in ends]


def _rows(tiers: list[Tier]) -> Layout:
    upward = [tier for tier in reversed(tiers) if tier.is_scale_up] + [tier for tier in tiers if not tier.is_scale_up]
    top = MARGIN + (PLANES_HEIGHT / 2 if tiers[-1].planes > 1 else 0)
    heights = {tier.name: top + TIER_HEIGHT * place for place, tier in enumerate(reversed(upward))}
    blocks, labels, frames = [], [], []
    for tier in tiers:
        y = heights[tier.name]
        most = max(MOST_BLOCKS_OF_A_TIER // min(tier.planes, 2) // tier.parts, 1)
        per_block = math.ceil(tier.count // tier.planes // tier.parts / most)
        for plane in range(tier.planes):
            pitch = min(PLANE_PITCH, PLANES_HEIGHT / tier.planes)
            level = y - pitch * (plane - (tier.planes - 1) / 2)
            blocks += _row(tier, plane, per_block, level)
            if tier.planes > 1:
                frames.append(Frame("plane", f"plane {plane}", LABEL_WIDTH, level - pitch / 2, WIDTH - LABEL_WIDTH,
                                    pitch, colour(plane)))
        lines = [tier.name, f"{tier.count:,}", tier.remark, f"{per_block:,} per dot" if per_block > 1 else ""]
        labels += [(line, 0.0, y - 6.0 + 15 * place) for place, line in enumerate(filter(None, lines))]
    bottom = max(heights.values()) + MARGIN
    counts = {tier.name: tier.count for tier in tiers}
    racks = _frames("rack", counts.get("rack", 0), heights.get("adapter", heights[tiers[0].name]) - 10, bottom - 12)
    sites = _frames("site", counts.get("gateway", 0), top - 12, bottom + 10)
    labels += [(site.name, site.x + 3, bottom + 6) for site in sites]
    return Layout(blocks, labels, bottom + (14 if sites or racks else 4), 0, sites + racks + frames)


def _row(tier: Tier, plane: int, per_block: int, y: float) -> list[Block]:
    per_plane = tier.count // tier.planes
    per_part = per_plane // tier.parts
    ends = [(part + first, part + min(first + per_block, per_part) - 1)
            for part in range(0, per_plane, per_part) for first in range(0, per_part, per_block)]
    pitch = (WIDTH - LABEL_WIDTH) / len(ends)
    return [Block(f"{tier.name} {first * tier.planes + plane}"
                  + (f"–{last * tier.planes + plane}" if last > first else "")
                  + (f" of plane {plane}" if tier.planes > 1 else ""),
                  tier.first + plane * per_plane + first, LABEL_WIDTH + pitch * (place + 0.5), y)
            for place, (first, last) in enumerate(ends)]


def _frames(kind: str, count: int, top: float, bottom: float) -> list[Frame]:
    """Side by side, if they are few enough."""
    width = (WIDTH - LABEL_WIDTH) / max(count, 1)
    gap = FRAME_GAP if kind == "rack" else FRAME_GAP / 3
    return [Frame(kind, f"{kind} {number}", LABEL_WIDTH + width * number + gap, top, width - 2 * gap, bottom - top)
            for number in range(count if count <= MOST_FRAMES else 0)]


def _planes(npus: Tier, columns: int, rows: int) -> Layout:
    """The first two dimensions make a plane, and the planes lie side by side."""
    planes = npus.count // (columns * rows)
    abreast = min(planes, math.ceil(math.sqrt(planes * (rows + 1) / (columns + 1))))
    down = math.ceil(planes / abreast)
    pitch = min(56, (WIDTH - 2 * MARGIN) / max(abreast * (columns + 1), down * (rows + 1)))
    left = (WIDTH - pitch * (abreast * (columns + 1) - 2)) / 2
    blocks = []
    for npu in range(npus.count):
        plane = npu // (columns * rows)
        blocks.append(Block(f"npu {npu}", npu, left + pitch * (npu % columns + plane % abreast * (columns + 1)),
                            2 * MARGIN + pitch * (npu // columns % rows + plane // abreast * (rows + 1))))
    return Layout(blocks, [(f"{npus.count:,} NPUs", 0, 12)], blocks[-1].y + MARGIN, pitch)


def _ring(npus: Tier) -> Layout:
    radius = 150
    spans = _spans(npus, MOST_BLOCKS_OF_A_RING)
    angles = np.linspace(0, 2 * math.pi, len(spans), endpoint=False)
    blocks = [Block(name, first, WIDTH / 2 + radius * math.sin(angle), MARGIN + radius * (1 - math.cos(angle)))
              for (name, first), angle in zip(spans, angles)]
    per_block = math.ceil(npus.count / MOST_BLOCKS_OF_A_RING)
    label = f"{npus.count:,} NPUs, clockwise from the top" + (f", {per_block:,} per dot" if per_block > 1 else "")
    return Layout(blocks, [(label, 0, 10)], 2 * (radius + MARGIN), math.inf)
