"""Draws a pipeline's passes, with a row for each stage. It stretches with the page, and its text keeps its size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..palette import colour
from ..text import duration
from .bars import legend
from .charts import Numbers, linear, runs_of
from .markup import Markup, tag

COLOURS = {"forward": colour(4), "backward": colour(1), "input gradient": colour(5), "weight gradient": colour(2),
           "optimizer": colour(3)}
MOST_PASSES = 5000
MOST_NUMBERED = 400
#: Paths count in these across a step, so that whole numbers will do.
UNITS = 10_000
#: Past `MOST_PASSES`, a row has at least 300. A column must hold several, or their rhythm shows as a false pattern.
COLUMNS = 50
ROW, BAR, AXIS = 24, 20, 36
#: The widths of a picture in pixels from which the style sheet shows numbers, and the room that one needs.
WIDTHS, DIGIT, MARGIN = (280, 600, 1000), 6.5, 3


@dataclass(frozen=True)
class Drawing:
    stages: Numbers
    span_ns: int
    kinds: list[str]
    paths: list[Markup]
    #: The row, the middle and the length of each pass, both as shares of the span, and its micro-batch.
    numbers: list[tuple[int, float, float, int]]
    is_exact: bool
    has_chunks: bool


def drawing_of(passes: pd.DataFrame, stages: Numbers, span_ns: int) -> Drawing:
    """The times of `passes` count from the start of the step."""
    passes = passes[passes.stage.isin(stages) & (passes.end_ns > passes.start_ns)]
    passes = passes.assign(row=np.searchsorted(stages, passes.stage), left=passes.start_ns / span_ns,
                           right=passes.end_ns / span_ns)
    kinds = [kind for kind in COLOURS if (passes["pass"] == kind).any()]
    if len(passes) > MOST_PASSES:
        return Drawing(stages, span_ns, kinds, list(_shares(passes, kinds)), [], False, False)
    of_batches = passes[passes.micro_batch >= 0]
    is_pale = of_batches.groupby("stage").chunk.rank(method="dense") % 2 == 0
    numbers = [(one.row, (one.left + one.right) / 2, one.right - one.left, one.micro_batch)
               for one in of_batches.itertuples()] if len(of_batches) <= MOST_NUMBERED else []
    paths = _boxes(passes.assign(is_pale=is_pale.reindex(passes.index, fill_value=False)))
    return Drawing(stages, span_ns, kinds, list(paths), numbers, True, bool(is_pale.any()))


def _boxes(passes: pd.DataFrame) -> Iterator[Markup]:
    for (kind, is_pale), alike in passes.groupby(["pass", "is_pale"]):
        lengths = UNITS * (alike.right - alike.left)
        # A sliver parts each pass from the next.
        lengths = (lengths - np.minimum(lengths / 12, 10)).clip(lower=1)
        strokes = (f"M{UNITS * left:.0f} {ROW * row + BAR // 2}h{length:.0f}"
                   for left, row, length in zip(alike.left, alike.row, lengths))
        yield tag("path", d="".join(strokes), stroke=COLOURS[kind], stroke_width=BAR, opacity=0.6 if is_pale else 1)


def _shares(passes: pd.DataFrame, kinds: list[str]) -> Iterator[Markup]:
    """Stacks the share that each kind has of each column of time. Each is painted over the taller ones after it."""
    outlines = dict.fromkeys(kinds, "")
    for row, of_row in passes.groupby("row"):
        stacked = np.cumsum([_busy_shares(of_row[of_row["pass"] == kind]) for kind in kinds], axis=0)
        for kind, heights in zip(kinds, np.round(BAR * stacked / np.maximum(stacked[-1], 1)).astype(int)):
            floor = ROW * row + BAR
            top = "".join(f"V{floor - height}h{count * UNITS // COLUMNS}" for _, count, height in runs_of(heights))
            outlines[kind] += f"M0 {floor}{top}V{floor}z"
    for kind in reversed(kinds):
        yield tag("path", d=outlines[kind], style=f"fill:{COLOURS[kind]}")


def _busy_shares(passes: pd.DataFrame) -> Numbers:
    edges = np.linspace(0, 1, COLUMNS + 1)
    left, right = passes.left.to_numpy(), passes.right.to_numpy()
    return np.diff([(np.clip(edge, left, right) - left).sum() for edge in edges]) * COLUMNS


def schedule_picture(drawing: Drawing, longest_ns: int) -> Markup:
    """`longest_ns` takes the whole width."""
    reach, height = drawing.span_ns / longest_ns, ROW * len(drawing.stages)
    passes = tag("svg", *drawing.paths, width=_across(reach), height=height, viewBox=f"0 0 {UNITS} {height}",
                 preserveAspectRatio="none", class_="passes")
    rows = (tag("text", f"Stage {stage}", x=-6, y=ROW * row + 14, text_anchor="end")
            for row, stage in enumerate(drawing.stages))
    picture = tag("svg", *_time_axis(longest_ns, height), passes, *rows, *_numbers(drawing, reach),
                  height=height + AXIS, role="img", aria_label="The passes of each stage over the time of a step")
    return tag("div", legend((kind.capitalize(), COLOURS[kind]) for kind in drawing.kinds),
               tag("div", picture, class_="timeline"))


def _across(share: float) -> str:
    return f"{100 * share:.2f}%"


def _time_axis(longest_ns: int, y: int) -> Iterator[Markup]:
    scale = linear("", 0, longest_ns, duration)
    for tick in scale.ticks:
        if tick <= longest_ns:
            x = _across(tick / longest_ns)
            yield tag("line", x1=x, x2=x, y1=y, y2=y + 4, class_="axis")
            yield tag("text", scale.describe(tick), x=x, y=y + 16, text_anchor="middle")
    yield tag("line", x2="100%", y1=y, y2=y, class_="axis")
    yield tag("text", "Time since the step began", x="50%", y=y + 32, text_anchor="middle")


def _numbers(drawing: Drawing, reach: float) -> Iterator[Markup]:
    for row, middle, length, batch in drawing.numbers:
        if fitting := [width for width in WIDTHS if width * reach * length >= DIGIT * len(str(batch)) + MARGIN]:
            yield tag("text", str(batch), x=_across(reach * middle), y=ROW * row + 14, class_=f"from-{fitting[0]}")
