"""Prints, stores and plots figures."""
import csv
from pathlib import Path
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    detail: str = ""

    def __str__(self) -> str:
        return f"  {self.name:<42}{self.value:>9.2f} {self.unit:<26}{self.detail}".rstrip()


def save(suite: str, figures: list[Figure], folder: Path) -> None:
    import matplotlib
    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    with open(folder / f"{suite}.csv", "w", newline="") as file:
        csv.writer(file).writerows([Figure._fields, *figures])
    by_unit: dict[str, list[Figure]] = {}
    for figure in figures:
        by_unit.setdefault(figure.unit, []).append(figure)
    heights = [len(group) + 2 for group in by_unit.values()]
    page, panels = plt.subplots(len(by_unit), squeeze=False, figsize=(9, 0.3 * sum(heights) + 1),
                                gridspec_kw={"height_ratios": heights}, constrained_layout=True)
    for panel, (unit, group) in zip(panels[:, 0], by_unit.items()):
        bars = panel.barh([figure.name for figure in group], [figure.value for figure in group])
        panel.bar_label(bars, fmt="%.3g", padding=3)
        panel.set_xlabel(unit)
        panel.margins(x=0.1)
        panel.invert_yaxis()
    page.suptitle(suite)
    page.savefig(folder / f"{suite}.png")
    plt.close(page)
