"""A part of the page, with one card for each run."""

import abc
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

import pandas as pd

from ..results import Results
from ..throughput import Place
from .markup import Content

Measured = TypeVar("Measured")
MOST_ROWS = 8


class Section(abc.ABC, Generic[Measured]):
    """It keeps a little of each run, so only one is in memory at a time, and draws them all on the same scales."""

    anchor: ClassVar[str]
    title: ClassVar[str]
    explanation: ClassVar[str]

    def __init__(self) -> None:
        self.runs: list[Measured] = []

    def add(self, results: Results) -> None:
        self.runs.append(self.measure(results))

    def is_shown(self) -> bool:
        return True

    def compare(self, places: Sequence[Place]) -> list[Content]:
        """What is drawn of all runs together, above their cards."""
        return []

    @abc.abstractmethod
    def measure(self, results: Results) -> Measured:
        ...

    @abc.abstractmethod
    def draw(self, run: Measured) -> list[Content]:
        ...


def largest_jobs(jobs: pd.DataFrame) -> pd.DataFrame:
    """As many as a card has room for, in the scenario's order."""
    return jobs.nlargest(MOST_ROWS, "npus").sort_index()
