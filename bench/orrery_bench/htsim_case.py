"""A study in htsim's files, which Orrery and the consortium's htsim_uec both run."""
import re
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import fmean
from typing import NamedTuple

from .runner import BenchError, Run, Runner

CONTROLLERS = {"nscc": "-sender_cc_only", "rccc": "-receiver_cc_only", "nscc+rccc": "-sender_cc -receiver_cc"}


class Flow(NamedTuple):
    source: int
    destination: int
    size: int
    start_us: int | None = 0
    """None for one that the end of the flow before it triggers."""


class Tier(NamedTuple):
    down: int
    up: int = 0
    bundle: int = 1


@dataclass
class Fabric:
    nodes: int
    pod: int
    tiers: list[Tier]
    gbps: int = 100
    latency_ns: int = 1000
    switch_ns: int = 0
    slow_spines: int = 0

    def text(self) -> str:
        lines = [f"Nodes {self.nodes}", f"Tiers {len(self.tiers)}", f"Podsize {self.pod}"]
        for number, tier in enumerate(self.tiers):
            lines += [f"Tier {number}", f"Downlink_speed_Gbps {self.gbps}", f"Downlink_Latency_ns {self.latency_ns}",
                      f"Switch_Latency_ns {self.switch_ns}", f"Bundle {tier.bundle}", f"Radix_Down {tier.down}"]
            lines += [f"Radix_Up {tier.up}", f"Oversubscribed {tier.down // tier.up}"] if tier.up else []
        return "\n".join([*lines, ""])


def permutation(nodes: int, size: int, dice: Random) -> list[Flow]:
    order = dice.sample(range(nodes), nodes)
    return sorted(Flow(order[place - 1], host, size) for place, host in enumerate(order))


@dataclass
class Case:
    fabric: Fabric
    flows: list[Flow]
    controller: str = "nscc"
    balancing: str = "reps"
    entropies: int = 256

    def write(self, runner: Runner, name: str) -> Path:
        """Returns the scenario. The other two files lie beside it."""
        triggered = {number for number, flow in enumerate(self.flows) if flow.start_us is None}
        lines = [f"Nodes {self.fabric.nodes}", f"Connections {len(self.flows)}", f"Triggers {len(triggered)}"]
        for number, flow in enumerate(self.flows):
            start = f"trigger {number}" if number in triggered else f"start {flow.start_us}"
            signal = f" send_done_trigger {number + 1}" if number + 1 in triggered else ""
            lines.append(f"{flow.source}->{flow.destination} id {number + 1} {start} size {flow.size}{signal}")
        lines += [f"trigger id {number} oneshot" for number in sorted(triggered)]
        (runner.folder / f"{name}.cm").write_text("\n".join([*lines, ""]))
        (runner.folder / f"{name}.topo").write_text(self.fabric.text())
        packet = {"transport": "uet", "congestion-control": self.controller, "load-balancing": self.balancing,
                  "entropies": self.entropies}
        faults = [{"node": f"spine {spine}", "speed": "25%", "avoid": False}
                  for spine in range(self.fabric.slow_spines)]
        network = {"backend": "packet", "topology": {"type": "htsim", "file": f"{name}.topo"}, "packet": packet,
                   "faults": faults}
        return runner.written(name, {"network": network, "jobs": [{"connections": f"{name}.cm"}]})

    def run_orrery(self, runner: Runner, scenario: Path, seed: int = 1) -> Run:
        run = runner.contender(scenario, "--seed", str(seed))()
        run.facts["mean_ns"] = runner.dataset("flows/fct_ns").mean()
        return run

    def run_peer(self, runner: Runner, scenario: Path, seed: int = 1) -> Run:
        words = (f"-tm {scenario.stem}.cm -topo {scenario.stem}.topo -linkspeed {self.fabric.gbps}000 -mtu 4160 "
                 f"{CONTROLLERS[self.controller]} -load_balancing_algo {self.balancing} -paths {self.entropies} "
                 f"-failed {self.fabric.slow_spines} -end 30000 -seed {seed}")
        cost = runner.once([str(runner.options.htsim_uec.resolve()), *words.split()], runner.folder)
        ends = {int(number) - 1: 1000 * float(us)
                for number, us in re.findall(r"flowId (\d+) uecSrc \d+ finished at (\S+)", cost.output)}
        if len(ends) != len(self.flows):
            raise BenchError(f"htsim_uec finished {len(ends)} of the {len(self.flows)} flows of {scenario}")
        times = [ends[number] - (ends[number - 1] if flow.start_us is None else 1000 * flow.start_us)
                 for number, flow in enumerate(self.flows)]
        return Run(cost, round(max(ends.values())), "", {"mean_ns": fmean(times)})
