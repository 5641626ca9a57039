"""Ultra Ethernet's speed, and its answers beside those of the consortium's simulator."""
from functools import partial
from math import ceil
from pathlib import Path
from random import Random
from statistics import fmean, median
from typing import Iterator

from .figures import Figure
from .htsim_case import Case, Fabric, Flow, Tier, permutation
from .runner import BenchError, Run, Runner
from .steps import long_enough

MEBIBYTE = 1 << 20
RADIX_16 = Fabric(1024, 64, [Tier(8, 8), Tier(8, 8), Tier(16)])
RADIX_128 = Fabric(131_072, 4096, [Tier(64, 64), Tier(64, 64), Tier(32)])
TRAINING_STEP = Path(__file__).parents[2] / "examples/training/slow-links.yml"
SEEDS = range(1, 11)


def ns_per_hop(run: Run) -> float:
    return float(1e9 * run.cost.seconds / run.facts["packet_hops"])


def beside_peer(runner: Runner, name: str, case: Case) -> Figure:
    scenario = case.write(runner, name)
    own, peer = runner.in_turns(partial(case.run_orrery, runner, scenario), partial(case.run_peer, runner, scenario))
    if abs(own.facts["mean_ns"] / peer.facts["mean_ns"] - 1) > 0.05:
        raise BenchError(
            f"{name}: a flow takes {own.facts['mean_ns']:.0f} ns, and {peer.facts['mean_ns']:.0f} in htsim")
    return Figure(name, peer.cost.seconds / own.cost.seconds, "times faster than htsim",
                  f"{own.cost.seconds:.2f} s and {own.cost.mebibytes:.0f} MiB against {peer.cost.seconds:.2f} s and "
                  f"{peer.cost.mebibytes:.0f} MiB")


def on_two_ranks(runner: Runner, name: str, scenario: Path, *words: str) -> Figure:
    one, two = runner.on_one_and_two(name, scenario, *words)
    return Figure(name, one.cost.seconds / two.cost.seconds, "times faster on two ranks",
                  f"{one.cost.seconds:.1f} s on one; the windows allow "
                  f"{sum(two.facts['events_per_rank']) / two.facts['critical_events']:.2f}")


def speed(runner: Runner) -> Iterator[Figure]:
    short = Case(RADIX_16, permutation(1024, MEBIBYTE, Random(1)))
    if runner.options.htsim_uec:
        yield beside_peer(runner, "permutation-1024", short)
        senders = range(960, 1024)
        yield beside_peer(runner, "incast-64", Case(RADIX_16, [Flow(host, 0, 4 * MEBIBYTE) for host in senders]))
    seconds = runner.contender(short.write(runner, "short"))().facts["simulating_seconds"]
    size = MEBIBYTE * ceil(1.5 * runner.options.seconds / seconds)
    yield on_two_ranks(runner, "permutation-1024, longer",
                       Case(RADIX_16, permutation(1024, size, Random(1))).write(runner, "long"))
    yield on_two_ranks(runner, "a step of experts on 64 GPUs", TRAINING_STEP,
                       *long_enough(runner, TRAINING_STEP, "packet"))


def scale(runner: Runner) -> Iterator[Figure]:
    small, large = runner.in_turns(*(
        runner.contender(Case(fabric, permutation(fabric.nodes, MEBIBYTE, Random(1))).write(runner, str(fabric.nodes)))
        for fabric in (RADIX_16, RADIX_128)))
    yield Figure("131,072 NPUs", large.cost.mebibytes / 1024, "GiB", f"{large.cost.seconds:.0f} s")
    yield Figure("131,072 NPUs", ns_per_hop(large) / ns_per_hop(small), "times the cost of a hop",
                 f"{ns_per_hop(large):.0f} ns against {ns_per_hop(small):.0f} ns among 1,024")


def draw_fabric(dice: Random) -> Fabric:
    fabric = dice.choice([Fabric(64, 64, [Tier(8, 8), Tier(8)], slow_spines=dice.choice([0, 0, 1, 2])),
                          Fabric(64, 64, [Tier(16, dice.choice([2, 4, 8])), Tier(4)]),
                          Fabric(64, 64, [Tier(8, 8), Tier(16, bundle=2)]),
                          Fabric(64, 16, [Tier(4, 2), Tier(4, 2), Tier(4)]),
                          Fabric(128, 16, [Tier(4, 4), Tier(4, 4), Tier(8)])])
    fabric.gbps = dice.choice([100, 100, 200, 400, 800])
    fabric.latency_ns = dice.choice([500, 1000, 1000, 2000])
    fabric.switch_ns = dice.choice([0, 0, 0, 400])
    return fabric


def draw_flows(nodes: int, dice: Random) -> list[Flow]:
    size = dice.choice([100_000, 500_000, 2_000_000])
    hosts = dice.sample(range(nodes), 64)
    incast = [Flow(host, hosts[0], size) for host in hosts[1:1 + dice.choice([2, 4, 16, 63])]]
    return dice.choice([
        permutation(nodes, size, dice), incast,
        [*incast, *(Flow(hosts[1], host, size) for host in hosts[-4:])],
        [Flow(hosts[one], hosts[(one + step) % 12], size // 2) for one in range(12) for step in range(1, 12)],
        [Flow(hosts[one], hosts[(one + step) % 16], size // 2, 0 if step == 1 else None)
         for one in range(16) for step in range(1, 8)],
        [Flow(hosts[one % 64], hosts[(one + dice.randrange(1, 64)) % 64], int(2000 * 1000 ** dice.random()),
              dice.randrange(200)) for one in range(300)]])


def answers(runner: Runner) -> Iterator[Figure]:
    if not runner.options.htsim_uec:
        print("  It needs --htsim-uec.")
        return
    dice = Random(runner.options.seed)
    errors: dict[str, list[float]] = {"mean flow time": [], "last finish": []}
    for number in range(runner.options.draws):
        fabric = draw_fabric(dice)
        case = Case(fabric, draw_flows(fabric.nodes, dice), dice.choice(["nscc", "nscc", "rccc", "nscc+rccc"]),
                    dice.choice(["reps", "reps", "oblivious", "bitmap", "mixed"]), dice.choice([64, 256]))
        scenario = case.write(runner, f"drawn-{number}")
        own, peer = ([run(runner, scenario, seed) for seed in SEEDS] for run in (case.run_orrery, case.run_peer))
        for sizes, figure in zip(errors.values(), (lambda run: run.facts["mean_ns"], lambda run: run.finish_ns)):
            sizes.append(100 * abs(fmean(map(figure, own)) / fmean(map(figure, peer)) - 1))
    for name, sizes in errors.items():
        yield Figure(f"{name}, mean", fmean(sizes), "% from htsim", f"the median is {median(sizes):.2f}")
        yield Figure(f"{name}, worst", max(sizes), "% from htsim", f"drawn-{sizes.index(max(sizes))}.yml")
