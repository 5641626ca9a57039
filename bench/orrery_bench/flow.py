"""What the flow backend costs beside the analytical one, and how that grows."""
from pathlib import Path
from typing import Any, Iterator

from .figures import Figure
from .runner import Run, Runner


def rails(servers: int, **keys: int) -> dict[str, Any]:
    return {"topology": {"type": "rail-optimised", "servers": servers, "npus-per-server": 8, "servers-per-leaf": 32,
                         "scale-up": {"bandwidth": "450GB/s", "latency": "500ns"}, "bandwidth": "400Gb/s",
                         "latency": "1us", **keys}}


def transformer(network: dict[str, Any], **model: int) -> dict[str, Any]:
    keys = {key.replace("_", "-"): value for key, value in model.items()}
    return {"network": network, "system": {"local-mem-bw": 3350},
            "jobs": [{"jitter": "2%", "transformer": {"sequence": 4096, "flops": "500TFLOP/s", **keys}}]}


def dense(servers: int, sequence: int = 4096) -> dict[str, Any]:
    return transformer(rails(servers), layers=96, hidden=12288, sequence=sequence, tensor_parallel=8,
                       pipeline_parallel=16, micro_batches=8)


def all_to_all(mebibytes: int) -> dict[str, Any]:
    return {"network": rails(128, oversubscription=2), "jobs": [{"steps": 10, "phases": [
        {"compute": "1ms", "jitter": "2%"}, {"collective": "all-to-all", "size": f"{mebibytes}MiB", "group": 64}]}]}


STEPS = {
    "dense": dense(128),
    "experts": transformer(rails(128, oversubscription=2), layers=32, hidden=6144, feed_forward=2048, experts=128,
                           top_k=8, expert_parallel=32, pipeline_parallel=4, micro_batches=8),
}


def step_files(runner: Runner) -> list[Path]:
    return runner.options.steps or [runner.written(name, scenario) for name, scenario in STEPS.items()]


def describe(run: Run) -> str:
    return f"{run.cost.seconds:.1f} s and {run.cost.mebibytes:.0f} MiB"


def beside_analytical(runner: Runner) -> Iterator[Figure]:
    for path in step_files(runner):
        analytical, flow = runner.in_turns(*(runner.contender(path, "--backend", backend)
                                             for backend in ("analytical", "flow")))
        yield Figure(path.stem, flow.cost.seconds / analytical.cost.seconds, "times analytical's time",
                     f"{describe(flow)}; the step takes {flow.finish_ns / analytical.finish_ns:.2f} times as long")


def growth(runner: Runner) -> Iterator[Figure]:
    for name, small, large in [("bytes, dense", dense(128), dense(128, 40960)),
                               ("bytes, all-to-all", all_to_all(256), all_to_all(2560)),
                               ("NPUs, dense", dense(64), dense(640))]:
        before, after = runner.in_turns(runner.contender(runner.written("small", small), "--backend", "flow"),
                                        runner.contender(runner.written("large", large), "--backend", "flow"))
        yield Figure(f"ten times the {name}", after.cost.seconds / before.cost.seconds, "times the time",
                     f"{describe(after)}, against {describe(before)}")
