"""Generates workloads, runs them, checks their answers, and prints and plots the figures."""
import argparse
import sys
from pathlib import Path

from . import (backends, collectives, contention, estimates, flow, micro, peers, plans, predictions, scaling, serving,
               steps, uet)
from .figures import Figure, save
from .runner import BenchError, Runner

SUITES = {
    "peers": peers.beside_peers, "backends": backends.error_and_cost, "micro": micro.parts,
    "parallel": scaling.two_ranks, "growth": scaling.growth, "strong": scaling.strong, "weak": scaling.weak,
    "projection": scaling.projection, "estimates": estimates.against_runs,
    "flow": flow.beside_analytical, "flow-growth": flow.growth, "contention": contention.against_packets,
    "steps": steps.two_ranks, "step-projection": steps.projection, "event-cost": steps.cost_of_an_event,
    "footprint": steps.footprint, "collectives": collectives.against_bound, "auto-cost": collectives.cost_on_steps,
    "predictions": predictions.against_measurements, "software": predictions.shipped_profiles,
    "uet": uet.speed, "uet-scale": uet.scale, "uet-answers": uet.answers,
    "serving": serving.minute_of_traffic, "serving-predictions": serving.against_measurements,
    "serving-software": serving.shipped_profiles, "plans": plans.searches,
}


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def counts(text: str) -> list[int]:
    return [count(word) for word in text.split(",")]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)} (default: all)")
    add("--program", type=Path, default=Path(__file__).parents[2] / "build/orrery", help="a built orrery")
    add("--output", type=Path, default=Path("bench-results"), help="for workloads, tables and plots")
    add("--repeats", type=int, default=3, help="runs that are compared alternate this often, and their medians count")
    add("--seconds", type=float, default=10,
        help="least time of a one-rank run in 'steps', 'parallel', 'strong' and 'uet'")
    add("--ranks", type=counts, default=[1, 2], help="for 'strong', 'weak' and 'footprint', such as 1,2,4")
    add("--npus", type=int, default=4096, help="for 'strong' and 'projection', and at most ranks in 'weak'")
    add("--steps", type=Path, nargs="+", metavar="FILE",
        help="for 'flow', 'steps', 'step-projection', 'event-cost', 'auto-cost', 'footprint' and 'serving': scenarios "
             "in place of their own")
    add("--backends", type=lambda text: text.split(","), default=["analytical", "flow"],
        help="for 'steps', 'step-projection', 'auto-cost' and 'footprint'")
    add("--scenarios", type=Path, default=Path(__file__).parents[1] / "scenarios", metavar="FOLDER",
        help="for 'backends': in place of bench/scenarios")
    add("--runs", type=Path, metavar="CSV", help="for 'predictions' and 'software': a table of measured training runs")
    add("--serving-runs", type=Path, metavar="CSV",
        help="for 'serving-predictions' and 'serving-software': a table of measured serving runs")
    add("--draws", type=count, default=200, help="for 'contention' and 'uet-answers': the number of scenarios")
    add("--seed", type=int, default=1, help="for both: which scenarios")
    add("--transport", choices=contention.TRANSPORTS, default="roce", help="for 'contention'")
    add("--hostfile", help="for mpirun")
    add("--launcher", help="the words before the rank count, in place of 'mpirun -np'")
    add("--projected-ranks", type=counts, default=[2, 16, 64], help="for both projections")
    add("--exchange-us", type=float, default=2, help="for both projections: the latency between two ranks")
    for peer, what in peers.PROGRAMS.items():
        add(f"--{peer}", type=Path, metavar="PATH", help=f"{what}, to run side by side")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {unknown.pop()}; choose from {', '.join(SUITES)}")
    if options.hostfile and options.launcher:
        parser.error("--hostfile is for mpirun; make it part of --launcher")
    return options


def main() -> int:
    options = parse()
    try:
        runner = Runner(options)
        for suite in options.suites or SUITES:
            print(f"\n{suite}")
            figures: list[Figure] = []
            for figure in SUITES[suite](runner):
                print(figure, flush=True)
                figures.append(figure)
            if figures:
                save(suite, figures, runner.folder)
    except (BenchError, OSError) as fault:
        print(f"bench: error: {fault}", file=sys.stderr)
        return 1
    print(f"\nFigures and plots are in {options.output}")
    return 0


sys.exit(main())
