"""One rank beside other simulators."""
import re
from pathlib import Path
from typing import Iterator

from . import standard
from .figures import Figure
from .runner import BenchError, Cost, Runner

PROGRAMS = {"astra-sim": "ASTRA-sim's congestion-unaware program",
            "astra-sim-congestion": "ASTRA-sim's congestion-aware program",
            "astra-sim-ns3": "ASTRA-sim's ns-3 program", "htsim": "htsim_roce"}
PEER_OF_BACKEND = {"analytical": "astra_sim", "congestion": "astra_sim_congestion", "packet": "astra_sim_ns3"}
RECORDED_HTSIM_RATE = 1.2e6


def check(who: str, workload: standard.Workload, finish_ns: int) -> None:
    if not workload.least_ns <= finish_ns <= workload.most_ns:
        raise BenchError(f"{workload.name}: {who} ends at {finish_ns} ns, which is not within "
                         f"{workload.least_ns:.0f} to {workload.most_ns:.0f}")


def peer_cost(runner: Runner, workload: standard.Workload) -> tuple[Cost, str]:
    program: Path | None = getattr(runner.options, PEER_OF_BACKEND[workload.backend])
    if program is None:
        return workload.recorded, "as recorded on another machine"
    cost = runner.once([str(program.resolve()), *workload.arguments], workload.folder)
    check(program.name, workload, max(map(int, re.findall(r"finished, (\d+) cycles", cost.output)), default=0))
    return cost, "side by side"


def htsim_rate(runner: Runner) -> tuple[float, str]:
    if runner.options.htsim is None:
        return RECORDED_HTSIM_RATE, "as recorded on another machine"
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
    return 2 * packets * links / cost.seconds, "side by side"


def beside_peers(runner: Runner) -> Iterator[Figure]:
    for workload in standard.generate(runner.folder):
        run = runner.orrery([*workload.arguments, "--backend", workload.backend], workload.folder)
        check("Orrery", workload, run.finish_ns)
        own, (peer, origin) = run.cost, peer_cost(runner, workload)
        yield Figure(workload.name, peer.seconds / own.seconds, "times faster",
                     f"{own.seconds:.2f} s against {peer.seconds:.1f} s, {origin}")
        yield Figure(workload.name, peer.mebibytes / own.mebibytes, "times less memory",
                     f"{own.mebibytes:.0f} MiB against {peer.mebibytes:.0f} MiB")
        if workload.name == "packet-permutation":
            own_rate, (rate, origin) = run.facts["packet_hops"] / own.seconds, htsim_rate(runner)
            yield Figure("packet-permutation, htsim", own_rate / rate, "times faster",
                         f"{own_rate / 1e6:.1f} against {rate / 1e6:.2f} million hops/s, {origin}")
