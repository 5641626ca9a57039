"""The flow backend's error on small contended scenarios that are drawn at random, so that none was chosen."""
from dataclasses import dataclass
from math import prod
from random import Random
from statistics import fmean, median
from typing import Any, Iterator

from .backends import ERROR
from .figures import Figure
from .runner import Runner

Keys = dict[str, Any]


@dataclass
class Machine:
    topology: Keys
    npus: int
    neighbours: int
    """A shift by this many NPUs leaves the leaf, group or row."""


def leaf_spine(dice: Random) -> Machine:
    leaves, each, oversubscription = dice.choice([2, 4, 8]), dice.choice([4, 8]), dice.choice([1, 1, 2, 4])
    spines = dice.choice([count for count in (1, 2, 4, 8) if count <= each // oversubscription])
    return Machine({"type": "leaf-spine", "leaves": leaves, "npus-per-leaf": each, "spines": spines,
                    "oversubscription": oversubscription}, leaves * each, each)


def two_sites(dice: Random) -> Machine:
    return Machine({"type": "leaf-spine", "leaves": 2, "npus-per-leaf": 8, "spines": 1,
                    "oversubscription": dice.choice([2, 4]),
                    "uplink": {"latency": f"{dice.choice([25, 50, 100, 250, 500])}us"}}, 16, 8)


def fat_tree(dice: Random) -> Machine:
    radix = dice.choice([4, 6])
    return Machine({"type": "fat-tree", "radix": radix}, radix ** 3 // 4, radix)


def dragonfly(dice: Random) -> Machine:
    groups = dice.choice([3, 5, 9])
    return Machine({"type": "dragonfly", "groups": groups, "routers-per-group": 4, "npus-per-router": 2}, 8 * groups, 8)


def torus(dice: Random) -> Machine:
    sizes = dice.choice([[4, 4], [8, 4], [4, 4, 2], [4, 4, 4]])
    return Machine({"type": "torus", "sizes": sizes}, prod(sizes), sizes[0] + 1)


def rails(dice: Random) -> Machine:
    servers = dice.choice([4, 8])
    return Machine({"type": "rail-optimised", "servers": servers, "npus-per-server": 8,
                    "servers-per-leaf": dice.choice([2, 4]),
                    "scale-up": {"bandwidth": "450GB/s", "latency": "500ns"}}, 8 * servers, 8)


def traffic_for(machine: Machine, dice: Random) -> dict[str, list[Keys]]:
    """The jobs of each kind of traffic that suits the machine."""
    def phase(mebibytes: list[int], **keys: Any) -> Keys:
        return {"phases": [{**keys, "size": f"{dice.choice(mebibytes)}MiB"}]}

    half = {"npus": machine.npus // 2, "placement": "random"}
    kinds = {
        "permutation": [phase([4, 8, 16, 32], flows="permutation")],
        "shift": [phase([4, 8, 16, 32], flows="shift", distance=machine.neighbours)],
        "incast": [phase([1, 2, 4, 8], flows="incast", to=0)],
        "all-to-all": [phase([4, 8, 16, 32, 64], collective="all-to-all")],
        "all-reduce": [phase([2, 16, 32, 64], collective="all-reduce")],
        "all-gather": [phase([16, 64], collective="all-gather")],
        "two jobs": [{**half, **phase([16, 32], collective="all-reduce")},
                     {**half, **phase([8, 16], collective="all-to-all")}],
    }
    if "scale-up" in machine.topology:
        model = {"layers": 2, "hidden": dice.choice([1024, 2048]), "sequence": 2048, "flops": "400TFLOP/s"}
        kinds["dense"] = [{"transformer": {**model, "tensor-parallel": dice.choice([2, 4, 8]),
                                           "pipeline-parallel": 2, "micro-batches": 4}}]
        kinds["experts"] = [{"transformer": {**model, "tensor-parallel": dice.choice([1, 2]), "experts": 16,
                                             "expert-parallel": dice.choice([8, 16])}}]
    return kinds


def roce_keys(dice: Random) -> Keys:
    controller = dice.choice(["dcqcn"] * 16 + ["hpcc", "hpcc", "dctcp", "none"])
    # HPCC needs one path for each flow.
    balancing = "ecmp" if controller == "hpcc" else dice.choice(["ecmp"] * 7 + ["spray", "spray", "adaptive"])
    return {"packet": {"congestion-control": controller, "load-balancing": balancing}}


def uet_keys(dice: Random) -> Keys:
    packet = {"transport": "uet", "congestion-control": dice.choice(["nscc"] * 4 + ["rccc", "nscc+rccc"]),
              "load-balancing": dice.choice(["reps"] * 3 + ["mixed"] * 3 + ["bitmap", "oblivious", "ecmp"])}
    slow_links = {"faults": [{"random": "10%", "speed": dice.choice(["25%", "50%"]), "avoid": False}]}
    return {"packet": packet, **dice.choice([{}, {}, {}, slow_links])}


TRANSPORTS = {"roce": roce_keys, "uet": uet_keys}


def draw_scenario(dice: Random, transport: str) -> tuple[str, Keys]:
    machine = dice.choice([leaf_spine] * 4 + [rails] * 3 + [fat_tree] * 2 + [two_sites, dragonfly, torus])(dice)
    kind, jobs = dice.choice(list(traffic_for(machine, dice).items()))
    keys = TRANSPORTS[transport](dice)
    links = {"bandwidth": f"{dice.choice([100, 200, 400, 400, 400, 800])}Gb/s", "latency": "1us"}
    return kind, {"network": {"topology": {**machine.topology, **links}, **keys}, "jobs": jobs}


def summary(name: str, errors: list[float]) -> Iterator[Figure]:
    sizes = [abs(error) for error in errors]
    yield Figure(f"{name}, mean", fmean(sizes), ERROR, "either way")
    yield Figure(f"{name}, median", median(sizes), ERROR, "either way")
    yield Figure(f"{name}, worst", max(sizes), ERROR, f"drawn-{sizes.index(max(sizes))}.yml")
    yield Figure(f"{name}, beyond 20%", sum(size > 20 for size in sizes), f"of {len(sizes)} scenarios")


def against_packets(runner: Runner) -> Iterator[Figure]:
    dice = Random(runner.options.seed)
    errors: dict[str, list[float]] = {}
    flow_by_kind: dict[str, list[float]] = {}
    for number in range(runner.options.draws):
        kind, scenario = draw_scenario(dice, runner.options.transport)
        path = runner.written(f"drawn-{number}", scenario)
        packet_ns = runner.contender(path, "--backend", "packet")().finish_ns
        # How far packets are from themselves bounds what any model of them can do.
        scenario["network"]["topology"]["latency"] = "1.01us"
        runs = {backend: runner.contender(path, "--backend", backend)() for backend in ("flow", "congestion")}
        runs["nudged packet"] = runner.contender(runner.written("nudged", scenario), "--backend", "packet")()
        for name, run in runs.items():
            errors.setdefault(name, []).append(100 * (run.finish_ns / packet_ns - 1))
        flow_by_kind.setdefault(kind, []).append(errors["flow"][-1])
    for kind, of_kind in sorted(flow_by_kind.items()):
        yield Figure(f"flow, {kind}", fmean(map(abs, of_kind)), ERROR,
                     f"mean of {len(of_kind)}; from {min(of_kind):+.0f}% to {max(of_kind):+.0f}%")
    for name, of_backend in errors.items():
        yield from summary(name, of_backend)
