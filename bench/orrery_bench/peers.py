"""One rank beside other simulators."""
import re
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

from . import standard
from .figures import Figure
from .runner import BenchError, Cost, Run, Runner

PROGRAMS = {"astra-sim": "ASTRA-sim's congestion-unaware program",
            "astra-sim-congestion": "ASTRA-sim's congestion-aware program",
            "astra-sim-ns3": "ASTRA-sim's ns-3 program", "htsim": "htsim_roce",
            "htsim-uec": "the Ultra Ethernet Consortium's htsim_uec"}
PEER_OF_BACKEND = {"analytical": "astra_sim", "congestion": "astra_sim_congestion", "packet": "astra_sim_ns3"}
RECORDED_HTSIM_RATE = 1.2e6


def check(who: str, workload: standard.Workload, finish_ns: int) -> None:
    if not workload.least_ns <= finish_ns <= workload.most_ns:
        raise BenchError(f"{workload.name}: {who} ends at {finish_ns} ns, which is not within "
                         f"{workload.least_ns:.0f} to {workload.most_ns:.0f}")


def run_of_peer(runner: Runner, program: Path, workload: standard.Workload) -> Run:
    cost = runner.once([str(program.resolve()), *workload.arguments], workload.folder)
    finish_ns = max(map(int, re.findall(r"finished, (\d+) cycles", cost.output)), default=0)
    check(program.name, workload, finish_ns)
    return Run(cost, finish_ns, "", {})


def run_of_htsim(runner: Runner) -> Run:
    packets = 4000
    flows = [f"{host}->{standard.partner(host)} id {host + 1} start 0 size {1000 * packets}" for host in range(128)]
    (runner.folder / "permutation.cm").write_text("\n".join(["Nodes 128", "Connections 128", *flows, ""]))
    words = ("-nodes 128 -tiers 2 -tm permutation.cm -strat ecmp_host -paths 1 -mtu 1000 -linkspeed 200000 "
             "-hop_latency 5 -q 1000 -end 100000")
    cost = runner.once([str(runner.options.htsim.resolve()), *words.split()], runner.folder)
    if cost.output.count("finished at") != 128:
        raise BenchError("htsim did not finish all 128 flows")
    # Its leaves have 8 hosts. Each packet is acknowledged.
    links = sum(2 if host // 8 == standard.partner(host) // 8 else 4 for host in range(128))
    return Run(cost, 0, "", {"packet_hops": 2 * packets * links})


def side_by_side(runner: Runner, workload: standard.Workload, run_peer: Callable[[], Run] | None,
                 recorded: Run) -> tuple[Run, Run, str]:
    """Orrery's run, the peer's, and where that comes from."""
    run_own = partial(runner.orrery_once, [*workload.arguments, "--backend", workload.backend], workload.folder)
    own, peer = runner.in_turns(run_own, run_peer or (lambda: recorded))
    check("Orrery", workload, own.finish_ns)
    return own, peer, "side by side" if run_peer else "as recorded on another machine"


def beside_htsim(runner: Runner, workload: standard.Workload) -> Figure:
    recorded = Run(Cost(1, 0), 0, "", {"packet_hops": RECORDED_HTSIM_RATE})
    run_peer = partial(run_of_htsim, runner) if runner.options.htsim else None
    own, peer, origin = side_by_side(runner, workload, run_peer, recorded)
    own_rate, rate = (run.facts["packet_hops"] / run.cost.seconds for run in (own, peer))
    return Figure(f"{workload.name}, htsim", own_rate / rate, "times faster",
                  f"{own_rate / 1e6:.1f} against {rate / 1e6:.2f} million hops/s, {origin}")


def beside_peers(runner: Runner) -> Iterator[Figure]:
    for workload in standard.generate(runner.folder):
        program: Path | None = getattr(runner.options, PEER_OF_BACKEND[workload.backend])
        run_peer = partial(run_of_peer, runner, program, workload) if program else None
        own_run, peer_run, origin = side_by_side(runner, workload, run_peer, Run(workload.recorded, 0, "", {}))
        own, peer = own_run.cost, peer_run.cost
        yield Figure(workload.name, peer.seconds / own.seconds, "times faster",
                     f"{own.seconds:.2f} s against {peer.seconds:.1f} s, {origin}")
        yield Figure(workload.name, peer.mebibytes / own.mebibytes, "times less memory",
                     f"{own.mebibytes:.0f} MiB against {peer.mebibytes:.0f} MiB")
        if workload.name == "packet-permutation":
            yield beside_htsim(runner, workload)
