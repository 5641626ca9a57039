"""The parts by themselves: Google Benchmark cases and PHOLD."""
import json
from typing import Any, Iterator

from . import traces
from .figures import Figure
from .runner import BenchError, Runner


def cases(runner: Runner, ranks: int, words: list[str]) -> Any:
    command = [*runner.launcher(ranks), str(runner.program.with_name("orrery_micro")), "--benchmark_format=json"]
    return json.loads(runner.once(command + words, runner.folder).output)["benchmarks"]


def exchange_seconds(runner: Runner) -> tuple[float, float]:
    """Between two ranks: the cost of a window, and of each event that a rank sends in it."""
    empty, full = (case["real_time"] / 1e9 for case in cases(runner, 2, ["--benchmark_filter=window_exchange"]))
    return empty, (full - empty) / 256


def parts(runner: Runner) -> Iterator[Figure]:
    nodes = [traces.node(i, traces.COMPUTE, i - 1 if i else None, 10, f"layer_{i % 96}/attention/batched_gemm_{i}",
                         num_ops=1 << 34, tensor_size=1 << 26, is_cpu_op=0) for i in range(100_000)]
    traces.write(runner.folder / "long.et", nodes)
    for case in cases(runner, 1, ["long.et"]):
        if "bytes_per_second" in case:
            yield Figure(case["name"], case["bytes_per_second"] / 1e6, "MB/s")
        else:
            yield Figure(case["name"], 1e9 / case["items_per_second"], "ns each")
    window, event = exchange_seconds(runner)
    yield Figure("empty window, 2 ranks", window * 1e9, "ns each")
    yield Figure("event sent and received", event * 1e9, "ns each")
    digests = set()
    for ranks in runner.options.ranks:
        command = [*runner.launcher(ranks), str(runner.program.with_name("orrery_phold"))]
        phold = json.loads(runner.once(command, runner.folder).output)
        digests.add(phold["digest"])
        yield Figure(f"PHOLD on {ranks}", phold["events"] / phold["seconds"] / 1e6, "million events/s")
    if len(digests) > 1:
        raise BenchError("PHOLD's events came in different orders on different numbers of ranks")
