"""The standard workloads, in files that ASTRA-sim reads too, with the answers and costs recorded from it."""
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

from . import traces
from .runner import Cost

MIB = 1 << 20
Program = Callable[[int], list[bytes]]


@dataclass
class Workload:
    name: str
    backend: str
    folder: Path
    arguments: list[str]
    least_ns: float
    most_ns: float
    recorded: Cost


def single(kind: int, size: int) -> Program:
    return lambda npu: [traces.node(1, traces.COLLECTIVE, comm_type=kind, comm_size=size)]


def layered(layers: int, kind: int, size: int) -> Program:
    def program(npu: int) -> list[bytes]:
        nodes = []
        for layer in range(layers):
            unevenness = ((npu * 2654435761 + layer * 40503) >> 16 & 0xffff) % 97
            nodes.append(traces.node(2 * layer, traces.COMPUTE, 2 * layer - 2 if layer else None, 300 + unevenness))
            nodes.append(traces.node(2 * layer + 1, traces.COLLECTIVE, 2 * layer, comm_type=kind, comm_size=size))
        return nodes
    return program


def partner(npu: int) -> int:
    return (37 * npu + 11) % 128


def permutation(npu: int) -> list[bytes]:
    source = next(other for other in range(128) if partner(other) == npu)
    return [traces.node(1, traces.SEND, comm_src=npu, comm_dst=partner(npu), comm_tag=0, comm_size=16 * MIB),
            traces.node(2, traces.RECEIVE, comm_src=source, comm_dst=npu, comm_tag=0, comm_size=16 * MIB)]


def write_common(folder: Path, npus: int, program: Program, algorithms: list[str], active: int, splits: int,
                 memory: int) -> list[str]:
    for npu in range(npus):
        traces.write(folder / f"traces/w.{npu}.et", program(npu))
    system = {"scheduling-policy": "LIFO", "collective-optimization": "localBWAware", "endpoint-delay": 10,
              "active-chunks-per-dimension": active, "preferred-dataset-splits": splits, "local-mem-bw": memory,
              "all-to-all-implementation": ["direct"] * len(algorithms)}
    for kind in "all-reduce", "all-gather", "reduce-scatter":
        system[f"{kind}-implementation"] = algorithms
    (folder / "system.json").write_text(json.dumps(system))
    (folder / "memory.json").write_text(json.dumps({"memory-type": "NO_MEMORY_EXPANSION"}))
    return ["--workload-configuration=traces/w", "--system-configuration=system.json",
            "--remote-memory-configuration=memory.json"]


def on_dimensions(folder: Path, backend: str, program: Program, dimensions: list[tuple[str, int, int, float, str]],
                  answer_ns: int, recorded: Cost) -> Workload:
    shapes, sizes, bandwidths, latencies, algorithms = (list(column) for column in zip(*dimensions))
    arguments = write_common(folder, math.prod(sizes), program, algorithms, 2, 4, 3350)
    network = {"topology": shapes, "npus_count": sizes, "bandwidth": bandwidths, "latency": latencies}
    (folder / "network.yml").write_text("".join(f"{key}: {json.dumps(row)}\n" for key, row in network.items()))
    # Under congestion the order of simultaneous messages matters a little.
    slack = 0.01 * answer_ns if backend == "congestion" else 0
    return Workload(folder.name, backend, folder, [*arguments, "--network-configuration=network.yml"],
                    answer_ns - slack, answer_ns + slack, recorded)


def on_leaf_spine(folder: Path, program: Program, algorithm: str, splits: int, controller: int,
                  range_ns: tuple[float, float], recorded: Cost) -> Workload:
    arguments = write_common(folder, 128, program, [algorithm], 1, splits, 1600)
    links = [f"{host} {128 + host // 16} 200Gbps 0.005ms 0" for host in range(128)]
    links += [f"{leaf} {spine} 200Gbps 0.0125ms 0" for leaf in range(128, 136) for spine in range(136, 144)]
    switches = " ".join(map(str, range(128, 144)))
    (folder / "topology.txt").write_text("\n".join([f"144 16 {len(links)}", switches, *links, ""]))
    (folder / "none.txt").write_text("0\n")
    (folder / "logical.json").write_text(json.dumps({"logical-dims": ["128"]}))
    (folder / "config.txt").write_text(f"CC_MODE {controller}\n" + (Path(__file__).parent / "roce.txt").read_text())
    arguments += ["--network-configuration=config.txt", "--logical-topology-configuration=logical.json"]
    return Workload(folder.name, "packet", folder, arguments, *range_ns, recorded)


def ring(root: Path) -> Workload:
    return on_dimensions(root / "ring-1k", "analytical", single(traces.ALL_REDUCE, 1024 * MIB),
                         [("Ring", 1024, 50, 500, "ring")], 22542848, Cost(9.4, 356))


def generate(root: Path) -> list[Workload]:
    training = [("Switch", 8, 400, 936.25, "ring"), ("Switch", 512, 50, 1000, "halvingDoubling")]
    alone_ns = 16 * MIB / 25
    return [
        ring(root),
        on_dimensions(root / "training-4k", "analytical", layered(8, traces.ALL_REDUCE, 256 * MIB), training,
                      8843952, Cost(54.6, 913)),
        on_dimensions(root / "experts-256", "congestion", layered(2, traces.ALL_TO_ALL, 64 * MIB),
                      [("Switch", 256, 50, 1000, "direct")], 2891280, Cost(5.3, 139)),
        on_leaf_spine(root / "packet-ring", single(traces.ALL_REDUCE, 24 * MIB), "ring", 2, 12,
                      (0.98 * 13885450, 1.02 * 13885450), Cost(65.7, 644)),
        on_leaf_spine(root / "packet-all-to-all", single(traces.ALL_TO_ALL, 6 * MIB), "direct", 1, 1,
                      (0.9 * 1381390, 1.1 * 1551449), Cost(41.2, 783)),
        # Hashing decides how many of a leaf's 16 flows share an uplink, so only bounds are known.
        on_leaf_spine(root / "packet-permutation", permutation, "ring", 1, 3, (2 * alone_ns, 16 * alone_ns),
                      Cost(50.7, 687)),
    ]
