"""Plots simulated against measured times, from files that `orrery calibrate --predictions` wrote."""
import argparse
import csv
from pathlib import Path

from matplotlib.figure import Figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--output", default="predictions.png")
    options = parser.parse_args()
    page = Figure(figsize=(4 * len(options.tables), 4), constrained_layout=True)
    for panel, path in zip(page.subplots(1, len(options.tables), squeeze=False)[0], options.tables):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        for kind in sorted({row["collective"] for row in rows}):
            times = [(float(row["measured_us"]), float(row["predicted_us"])) for row in rows
                     if row["collective"] == kind]
            panel.loglog(*zip(*times), ".", label=kind)
        ends = panel.get_xlim()
        panel.plot(ends, ends, color="grey", linewidth=0.5)
        panel.set(title=path.stem, xlabel="measured (us)", ylabel="simulated (us)")
        panel.legend()
    page.savefig(options.output, dpi=80)


if __name__ == "__main__":
    main()
