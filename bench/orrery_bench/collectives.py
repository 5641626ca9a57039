"""How near the algorithm `auto` comes to the bound of the wires, and what it costs to simulate."""
from typing import Any, Iterator

from .figures import Figure
from .flow import step_files
from .runner import Runner

BUFFER_BYTES = 1 << 30
KINDS = "all-reduce", "all-gather", "reduce-scatter", "all-to-all", "broadcast", "reduce", "gather", "scatter"
LINKS = {"bandwidth": "400Gb/s", "latency": "1us"}
SERVERS = {"npus-per-server": 8, "scale-up": {"bandwidth": "450GB/s", "latency": "500ns"}}
RAILS = {"type": "rail-optimised", "servers": 16, **SERVERS, **LINKS}

#: A topology, and the NPUs of the job.
MACHINES: dict[str, tuple[dict[str, Any], int]] = {
    "one server": (RAILS, 8),
    "rails, one leaf each": (RAILS, 128),
    "rails with spines": ({**RAILS, "servers": 64, "servers-per-leaf": 16}, 512),
    "rails, 12.5 servers": (RAILS, 100),
    "rails, shared adapters": ({**RAILS, "adapters-per-server": 4}, 128),
    "two racks of 72": ({**RAILS, "servers": 36, "npus-per-server": 4, "servers-per-leaf": 18, "rack": {"servers": 18},
                         "scale-up": {"bandwidth": "900GB/s", "latency": "500ns"}}, 144),
    "two sites": ({**RAILS, "servers-per-leaf": 4, "sites": {"count": 2, "links": 8, **LINKS, "latency": "50us"}}, 128),
    "servers under leaves": ({"type": "leaf-spine", "leaves": 4, "npus-per-leaf": 32, **SERVERS, **LINKS}, 128),
    "fat-tree": ({"type": "fat-tree", "radix": 8, **LINKS}, 128),
    "torus 4x4x4": ({"type": "torus", "sizes": [4, 4, 4], **LINKS}, 64),
    "torus 4x4x8": ({"type": "torus", "sizes": [4, 4, 8], **LINKS}, 128),
    "mesh 4x4": ({"type": "mesh", "sizes": [4, 4], **LINKS}, 16),
    "dragonfly": ({"type": "dragonfly", "groups": 5, "routers-per-group": 4, "npus-per-router": 4, **LINKS}, 80),
}


def over_bound(runner: Runner, machine: str, kind: str, system: dict[str, str], balancing: str = "ecmp") -> float:
    topology, npus = MACHINES[machine]
    size = BUFFER_BYTES // npus if kind.endswith("gather") else BUFFER_BYTES
    network = {"backend": "flow", "topology": topology, "packet": {"load-balancing": balancing}}
    scenario = runner.written("scenario", {"network": network, "system": system,
                                           "jobs": [{"npus": npus, "phases": [{"collective": kind, "size": size}]}]})
    run = runner.contender(scenario)()
    return run.finish_ns / int(runner.dataset("collectives/bound_ns")[0])


def against_bound(runner: Runner) -> Iterator[Figure]:
    for machine in MACHINES:
        for kind in KINDS:
            with_auto = over_bound(runner, machine, kind, {"algorithm": "auto"})
            sprayed = over_bound(runner, machine, kind, {"algorithm": "auto"}, "spray")
            yield Figure(f"{machine}, {kind}", with_auto, "times the bound",
                         f"{sprayed:.2f} sprayed; {over_bound(runner, machine, kind, {}):.2f} by default")


def cost_on_steps(runner: Runner) -> Iterator[Figure]:
    for backend in runner.options.backends:
        for path in step_files(runner):
            plain, automatic = runner.in_turns(
                runner.contender(path, "--backend", backend),
                runner.contender(path, "--backend", backend, "--set", "system.algorithm=auto"))
            yield Figure(f"{path.stem}, {backend}", automatic.cost.seconds / plain.cost.seconds, "times as long",
                         f"{automatic.cost.seconds:.1f} s; the step takes {automatic.finish_ns / plain.finish_ns:.2f} "
                         "times as long")
