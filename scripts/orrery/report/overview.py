"""The top of the page: the answer, the figures that matter, and what to know before trusting them."""

from ..results import Results
from ..text import counted, duration
from .answer import answer
from .comparison import comparison
from .digest import Digest, digest_of
from .key_figures import runs_table, system_of, tiles
from .markup import Content, Markup, fill, left_out, note, tag, user_name
from .names import RunName

MOST_WARNINGS = 10
HOW_TO_GET_WHAT_IFS = fill("To rank what would help most, such as twice the bandwidth, use {}.",
                           tag("code", "orrery run --what-if"))


class Overview:
    def __init__(self) -> None:
        self._runs: list[Digest] = []
        #: The numbers of the runs that have each.
        self._warnings: dict[str, list[int]] = {}
        self._has_what_ifs = False

    def add(self, results: Results) -> None:
        warnings = list(results.run["warnings"])
        if results.partial_until_ns is not None:
            warnings.insert(0, f"Partial: it was ended at {duration(results.partial_until_ns)}, and unfinished NPUs "
                               "count as ending there")
        for warning in warnings:
            self._warnings.setdefault(warning, []).append(len(self._runs))
        self._has_what_ifs |= "what_ifs" in results
        self._runs.append(digest_of(results))

    def draw(self, names: list[RunName]) -> Markup:
        first = self._runs[0]
        if len(names) == 1:
            sentences, figures = answer(first), [tiles(first), note(f"Simulated: {system_of(first)}.")]
        else:
            sentences, figures = comparison(self._runs, names), [runs_table(self._runs, names)]
        warnings = [tag("p", _whose(numbers, names), text, class_="warning")
                    for text, numbers in self._warnings.items()]
        return tag("section", tag("div", *(tag("p", sentence) for sentence in sentences), class_="answer"), *figures,
                   "" if self._has_what_ifs else note(HOW_TO_GET_WHAT_IFS),
                   *warnings[:MOST_WARNINGS], left_out(len(warnings) - MOST_WARNINGS), id="overview")


def _whose(numbers: list[int], names: list[RunName]) -> Content:
    if len(names) == 1:
        return ""
    others = f" and {counted(len(numbers) - 1, 'other run')}" if len(numbers) > 1 else ""
    return tag("b", user_name(names[numbers[0]].label), f"{others}: ")
