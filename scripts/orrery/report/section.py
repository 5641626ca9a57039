"""A part of the page, with one card for each run that has something to show in it."""

import abc
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

import pandas as pd

from ..results import Results
from .markup import Content
from .names import RunName

Measured = TypeVar("Measured")
MOST_ROWS = 8


class Section(abc.ABC, Generic[Measured]):
    """It keeps a little of each run, so only one is in memory at a time, and draws them all on the same scales."""

    anchor: ClassVar[str]
    title: ClassVar[str]
    explanation: ClassVar[str]

    def __init__(self) -> None:
        self.runs: list[Measured] = []
        #: The place of each of `runs` among all of the page.
        self.numbers: list[int] = []

    def add(self, number: int, results: Results) -> None:
        if (run := self.measure(results)) is not None:
            self.runs.append(run)
            self.numbers.append(number)

    def is_folded(self) -> bool:
        """Whether only its title shows until it is clicked, because few readers need it."""
        return False

    def compare(self, names: Sequence[RunName]) -> list[Content]:
        """What is drawn of two or more `runs` together, above their cards."""
        return []

    @abc.abstractmethod
    def measure(self, results: Results) -> Measured | None:
        """None if the run has nothing to show."""

    @abc.abstractmethod
    def draw(self, run: Measured) -> list[Content]:
        ...


def largest_jobs(jobs: pd.DataFrame) -> pd.DataFrame:
    """As many as a card has room for, in the scenario's order."""
    return jobs.nlargest(MOST_ROWS, "npus").sort_index()
