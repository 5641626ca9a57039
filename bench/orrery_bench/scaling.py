"""More ranks, more NPUs and more steps."""
import math
from pathlib import Path
from typing import Any, Iterator

from .figures import Figure
from .micro import exchange_seconds
from .runner import Run, Runner, require_identical

SHAPES = "lockstep", "uneven", "pipeline"


def study(backend: str, shape: str, npus: int, steps: int = 1) -> dict[str, Any]:
    """`npus` is rounded up to whole leaves of 16, or for a pipeline to 64."""
    leaves = math.ceil(npus / 64) * 4 if shape == "pipeline" else math.ceil(npus / 16)
    job: dict[str, Any] = {"steps": steps, "jitter": "0%" if shape == "lockstep" else "5%"}
    if shape == "pipeline":
        job["transformer"] = {"layers": 8, "hidden": 256 if backend == "packet" else 1024, "sequence": 512,
                              "tensor-parallel": 8, "pipeline-parallel": 4, "flops": "100TFLOP/s"}
    else:
        job["phases"] = [{"compute": "1ms"}, {"collective": "all-reduce", "size": "2MiB"}]
    topology = {"type": "leaf-spine", "leaves": leaves, "npus-per-leaf": 16, "bandwidth": "400Gb/s", "latency": "1us"}
    algorithms = ["ring", "halvingDoubling" if leaves.bit_count() == 1 else "doubleBinaryTree"]
    system: dict[str, Any] = {"local-mem-bw": 3350}
    if shape != "pipeline":
        system["all-reduce-implementation"] = algorithms
    return {"network": {"backend": backend, "topology": topology}, "system": system, "jobs": [job]}


def long_enough(runner: Runner, backend: str, shape: str, npus: int) -> dict[str, Any]:
    steps = 1
    while (seconds := runner.scenario(study(backend, shape, npus, steps)).facts["simulating_seconds"]) < \
            runner.options.seconds / 20:
        steps *= 4
    step_seconds = seconds / steps
    return study(backend, shape, npus, math.ceil(1.15 * runner.options.seconds / step_seconds))


def waiting(run: Run) -> str:
    waited, worked = run.facts["waiting_ns_per_rank"].sum(), run.facts["working_ns_per_rank"].sum()
    bound = run.facts["events_per_rank"].sum() / run.facts["critical_events"]
    per_event = run.facts["working_ns_per_rank"] / run.facts["events_per_rank"].clip(1)
    return (f"{run.cost.seconds:.1f} s, {waited / (waited + worked):.0%} waiting, {per_event.min():.0f} to "
            f"{per_event.max():.0f} ns an event; the windows allow {bound:.2f}")


def two_ranks(runner: Runner) -> Iterator[Figure]:
    for backend, npus in ("analytical", 4096), ("congestion", 4096), ("packet", 256):
        for shape in SHAPES:
            name = f"{backend}, {shape}"
            one, two = runner.on_one_and_two(name, runner.written("long", long_enough(runner, backend, shape, npus)))
            yield Figure(name, one.cost.seconds / two.cost.seconds, "times faster on 2", waiting(two))
    one, two = runner.on_one_and_two("32 NPUs", runner.written("small", study("congestion", "uneven", 32, 1000)))
    yield Figure("32 NPUs, without start-up", one.facts["wall_seconds"] / two.facts["wall_seconds"],
                 "times faster on 2", waiting(two))


def growth(runner: Runner) -> Iterator[Figure]:
    def per_message(run: Run) -> float:
        return float(run.cost.seconds / run.facts["messages"])

    base = runner.scenario(study("analytical", "uneven", 1600, 10))
    for name, npus, steps in ("NPUs", 16000, 10), ("steps", 1600, 100):
        run = runner.scenario(study("analytical", "uneven", npus, steps))
        yield Figure(f"ten times the {name}", per_message(run) / per_message(base), "times the cost a message",
                     f"{run.cost.mebibytes:.0f} MiB against {base.cost.mebibytes:.0f} MiB")


def strong(runner: Runner) -> Iterator[Figure]:
    scenario = long_enough(runner, "congestion", "uneven", runner.options.npus)
    first = None
    for ranks in runner.options.ranks:
        run = runner.scenario(scenario, ranks)
        first = first or run
        require_identical("strong scaling", first, run)
        yield Figure(f"ranks: {ranks}", first.cost.seconds / run.cost.seconds, "times faster", waiting(run))


def weak(runner: Runner) -> Iterator[Figure]:
    for ranks in runner.options.ranks:
        npus = runner.options.npus * ranks // max(runner.options.ranks)
        run = runner.scenario(study("congestion", "uneven", npus, 20), ranks)
        yield Figure(f"ranks: {ranks}, NPUs: {npus}", run.facts["messages"] / run.cost.seconds / ranks / 1e6,
                     "million messages/s a rank", waiting(run))


def projected(runner: Runner, name: str, scenario: Path, *words: str) -> Iterator[Figure]:
    """Event counts do not depend on timing, so oversubscribed ranks give those of a cluster."""
    one = runner.alone(scenario, *words)
    seconds, events = one.facts["simulating_seconds"], one.facts["events_per_rank"].sum()
    _, per_sent = exchange_seconds(runner)
    for ranks in runner.options.projected_ranks:
        run = runner.contender(scenario, *words, ranks=ranks)()
        require_identical(name, one, run)
        allowed = events / run.facts["critical_events"]
        votes = run.facts["rounds"] * runner.options.exchange_us / 1e6
        in_all = seconds / allowed + votes + per_sent * run.facts["events_sent_per_rank"].max()
        yield Figure(f"{name}, ranks: {ranks}", seconds / in_all, "times faster (projection)",
                     f"{run.facts['windows']} windows allow {allowed:.1f}; {seconds:.1f} s on one rank, "
                     f"{run.facts['rounds']} rounds of {runner.options.exchange_us:g} us")


def projection(runner: Runner) -> Iterator[Figure]:
    scenario = runner.written("uneven", study("congestion", "uneven", runner.options.npus, 2))
    yield from projected(runner, "congestion", scenario)
