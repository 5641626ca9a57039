"""A run's operations in the Trace Event Format: a process for each NPU, and a thread for each activity."""

import heapq
import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .figures import job_name
from .results import Results
from .serving import without_serving

Event = dict[str, Any]
ACTIVITIES = ("step", "cpu", "compute", "communication")


def trace_events(results: Results, npus: list[int]) -> Iterator[Event]:
    operations = dict(list(results.nodes[results.nodes.npu.isin(npus)].groupby("npu")))
    # Perfetto takes id 0 for the idle process, and tells threads apart by their own id alone.
    thread_ids = itertools.count(len(results.npus) + 1)
    for npu in npus:
        job = int(results.npus.job[npu])
        process = npu + 1
        yield _metadata("process_name", process, 0,
                        name=f"NPU {npu} ({job_name(results, job) if job >= 0 else 'idle'})")
        yield _metadata("process_sort_index", process, 0, sort_index=npu)
        steps = without_serving(results, results.steps[results.steps.job == job])
        steps = steps.assign(id=steps.step, name=[f"step {step}" for step in steps.step], activity="step")
        own = pd.concat([steps, operations.get(npu)])
        for activity in ACTIVITIES:
            yield from _slices(own[own.activity == activity], activity, process, thread_ids)


def _metadata(kind: str, process: int, thread: int, **values: Any) -> Event:
    return {"ph": "M", "name": kind, "pid": process, **({"tid": thread} if thread else {}), "args": values}


def _slices(operations: pd.DataFrame, activity: str, process: int, thread_ids: Iterator[int]) -> Iterator[Event]:
    """The slices of a thread must not overlap, so operations that do get further threads."""
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for row in operations.sort_values(["start_ns", "end_ns", "id"]).itertuples():
        while busy and busy[0][0] <= row.start_ns:
            heapq.heappush(free, heapq.heappop(busy)[1])
        thread = heapq.heappop(free) if free else 0
        if not thread:
            thread = next(thread_ids)
            yield _metadata("thread_name", process, thread, name=f"{activity} {len(busy) + 1}" if busy else activity)
            yield _metadata("thread_sort_index", process, thread, sort_index=thread)
        heapq.heappush(busy, (row.end_ns, thread))
        yield {"ph": "X", "name": row.name or f"node {row.id}", "cat": activity, "pid": process, "tid": thread,
               "ts": row.start_ns / 1000, "dur": (row.end_ns - row.start_ns) / 1000, "args": {"id": row.id}}
