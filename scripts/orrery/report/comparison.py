"""The sentences that open the report of several runs."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ..text import counted, duration, listed, percent
from .answer import MOST_SENTENCES, split_sentence
from .digest import Digest
from .markup import Content, Markup, bold, fill, user_name
from .names import RunName
from .ranking import STEP, Measure, against, contenders, flaw_of, measures_for
from .split import PHRASES

#: Runs this close count as equal.
TIE = 0.001
LEAST_SENTENCES = 3

Ranked = list[tuple[int, float]]


def comparison(runs: Sequence[Digest], names: Sequence[RunName]) -> list[Content]:
    measures = measures_for(runs)
    if not measures:
        return [f"Some of these {len(runs)} runs serve a model and others run steps, so no one figure ranks them."]
    main, *others = measures
    ranked = main.ranked(runs, contenders(runs))
    if not ranked:
        return [f"None of these {len(runs)} runs ended a step or served a request, so nothing ranks them.",
                *_flaws(runs)]
    sentences = [*_ranking(main, ranked, runs, names), *_flaws(runs)]
    for measure in others:
        sentences += _trade(measure, measure.ranked(runs, contenders(runs)), ranked[0][0], names)
    if main is STEP:
        sentences += _cause(runs[ranked[0][0]], runs[ranked[-1][0]])
    if len(sentences) < LEAST_SENTENCES and not (best := runs[ranked[0][0]]).serving:
        whole = "A step of {}" if best.split.is_critical_path else "The time of the average NPU of {}"
        sentences += split_sentence(fill(whole, _quoted(names[ranked[0][0]])), best.split)
    return sentences[:MOST_SENTENCES]


def _is_tie(one: float, other: float) -> bool:
    return abs(one - other) <= TIE * max(one, other)


def _quoted(name: RunName) -> Markup:
    return fill("“{}”", user_name(name.label))


def _ranking(measure: Measure, ranked: Ranked, runs: Sequence[Digest], names: Sequence[RunName]) -> Iterator[Content]:
    first, best = ranked[0]
    behind = [entry for entry in ranked if not _is_tie(best, entry[1])]
    whose: Content = fill(", in its job “{}”", user_name(runs[first].name)) if runs[first].jobs > 1 else ""
    value = fill("{}{}", bold(measure.describe(best)), whose)
    among = f"{len(ranked)} runs{' that count' if len(ranked) < len(runs) else ''}"
    if len(ranked) == 1:
        yield fill("Only {} can be ranked. {}: {}.", bold(_quoted(names[first])), measure.name, value)
    elif not behind:
        yield fill("The {} are within {} of each other in {}: {}.", among, percent(TIE),
                   "the time of a step" if measure is STEP else measure.best.removeprefix("the most "), value)
    else:
        level = len(ranked) - len(behind) - 1
        yield fill("Of the {}, {} has {}: {}{}.", among, bold(_quoted(names[first])), measure.best, value,
                   f", level with {counted(level, 'other')}" if level else "")
        rest = [fill("{} with {} ({})", _quoted(names[number]), measure.describe(other), against(other, best))
                for number, other in dict([behind[0], behind[-1]]).items()]
        yield fill("Next comes {}." if len(rest) == 1 else "Next comes {}, and last {}.", *rest)


def _flaws(runs: Sequence[Digest]) -> Iterator[Content]:
    flaws = Counter(filter(None, map(flaw_of, runs)))
    reasons = listed([f"{counted(count, 'run')} {'is' if count == 1 else 'are'} {flaw}"
                      for flaw, count in flaws.items()])
    if flaws:
        yield fill("{}: {}.", bold("Take care") if flaws.total() == len(runs) else "Not counted", reasons)


def _trade(measure: Measure, ranked: Ranked, winner: int, names: Sequence[RunName]) -> Iterator[Content]:
    own = dict(ranked).get(winner)
    if own is not None and not _is_tie(own, ranked[0][1]):
        yield fill("But {} has {}: {} against {}.", _quoted(names[ranked[0][0]]), measure.best,
                   measure.describe(ranked[0][1]), measure.describe(own))


def _cause(best: Digest, worst: Digest) -> Iterator[Content]:
    """The part of a step that grows most. Both must be split in the same way."""
    if best.split.is_critical_path != worst.split.is_critical_path or _is_tie(best.job["step_mean_ns"],
                                                                              worst.job["step_mean_ns"]):
        return
    times: dict[str, list[float]] = {part: [run.split.share(part) * run.job["step_mean_ns"] for run in (best, worst)]
                                     for part in PHRASES}
    part = max(times, key=lambda part: times[part][1] - times[part][0])
    yield (f"The largest difference is in {PHRASES[part]}: {duration(times[part][0])} of the shortest step, and "
           f"{duration(times[part][1])} of the longest.")
