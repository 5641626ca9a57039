"""Where the nodes of a fabric go in its picture. Neighbours share a block once there are too many to draw."""

import math
from dataclasses import dataclass

import numpy as np

from ..results import Results

WIDTH = 560
MOST_BLOCKS_OF_A_TIER = 32
MOST_BLOCKS_OF_A_RING = 64
MOST_OF_A_GRID = 512
LABEL_WIDTH = 92
TIER_HEIGHT = 76
MARGIN = 22


@dataclass(frozen=True)
class Tier:
    """Consecutive nodes of one kind."""

    name: str
    first: int
    count: int
    #: It joins the NPUs of a server, and is drawn below them.
    is_scale_up: bool = False


@dataclass(frozen=True)
class Block:
    name: str
    first: int
    x: float
    y: float


@dataclass(frozen=True)
class Layout:
    #: In order of their nodes.
    blocks: list[Block]
    #: Text, and its place.
    labels: list[tuple[str, float, float]]
    height: float
    #: A link along a row or column that is longer than this curves round the nodes between.
    spacing: float


def tiers_of(results: Results) -> list[Tier]:
    npus = len(results.npus)
    dimensions = results.configuration["network"].get("dimensions", [])
    counts = [(number, npus // dimension["size"]) for number, dimension in enumerate(dimensions)
              if dimension["shape"].lower() == "switch"]
    roles = results.node_roles
    if len(counts) < 2 or npus + sum(count for _, count in counts) != roles["count"].sum():
        return [Tier(name, int(first), int(count), name == "scale-up")
                for name, first, count in zip(roles["name"], roles["first"], roles["count"])]
    tiers = [Tier("npu", 0, npus)]
    for number, count in counts:
        tiers.append(Tier(f"dim {number} switch", tiers[-1].first + tiers[-1].count, count, number == 0))
    return tiers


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
    upward = sorted(tiers, key=lambda tier: not tier.is_scale_up)
    blocks, labels = [], []
    for tier in tiers:
        y = MARGIN + TIER_HEIGHT * (len(tiers) - 1 - upward.index(tier))
        spans = _spans(tier, MOST_BLOCKS_OF_A_TIER)
        pitch = (WIDTH - LABEL_WIDTH) / len(spans)
        blocks += [Block(name, first, LABEL_WIDTH + pitch * (place + 0.5), y)
                   for place, (name, first) in enumerate(spans)]
        per_block = math.ceil(tier.count / MOST_BLOCKS_OF_A_TIER)
        labels += [(tier.name, 0.0, y - 6.0), (f"{tier.count:,}", 0.0, y + 7.0)]
        if per_block > 1:
            labels.append((f"{per_block:,} a dot", 0.0, y + 20.0))
    return Layout(blocks, labels, TIER_HEIGHT * (len(tiers) - 1) + 2 * MARGIN + 4, 0)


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
    label = f"{npus.count:,} NPUs, clockwise from the top" + (f", {per_block:,} a dot" if per_block > 1 else "")
    return Layout(blocks, [(label, 0, 10)], 2 * (radius + MARGIN), math.inf)
