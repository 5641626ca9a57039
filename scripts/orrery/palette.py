"""Colours that stay apart for colour-blind readers, after Okabe and Ito."""

from collections.abc import Sequence

import numpy as np

SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#444444", "#b8ad21")
MARKERS = "osD^vP*"
WAITING = "#c4c9cf"

#: Evenly spaced colours, each as red, green and blue.
Gradient = Sequence[tuple[int, int, int]]


def colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


def blend(gradient: Gradient, share: float) -> str:
    stops = np.linspace(0, 1, len(gradient))
    return "#" + "".join(f"{int(np.interp(share, stops, channel)):02x}" for channel in zip(*gradient))
