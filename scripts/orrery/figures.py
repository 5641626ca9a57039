"""The figures by which runs are compared."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from .results import Results
from .serving import serving_figures, serving_rows, without_serving

TABLES = ("npus", "jobs", "steps", "collectives", "links", "flows", "messages", "ports", "packets", "bill_summary",
          "training", "serving")
PORT_COUNTS = ("drops", "pauses", "marks", "trims")
TRAINING = ("tokens_per_second_per_gpu", "mfu", "days", "memory_bytes")
BILL = ("switches", "ports", "cables", "optics", "bisection_GBps", "cost", "power_w")
BUS_BANDWIDTH = "_bus_GBps"

Figures = dict[str, float]

# Several sections of a report ask for this table, which may have a million rows.
_working_npus: WeakKeyDictionary[Results, pd.DataFrame] = WeakKeyDictionary()


def finish_ns(results: Results) -> int:
    return int(results.npus.finish_ns.max())


def working_npus(results: Results) -> pd.DataFrame:
    """Those that have a job, with `elapsed_ns` from its start to their finish. Earlier releases told no waits apart."""
    if results in _working_npus:
        return _working_npus[results]
    npus = results.npus[results.npus.job >= 0]
    npus = npus.assign(**{column: 0 for column in ("bubble_ns", "barrier_ns") if column not in npus})
    starts = results.jobs.start_ns.to_numpy()[npus.job.to_numpy()]
    return _working_npus.setdefault(results, npus.assign(elapsed_ns=(npus.finish_ns - starts).clip(lower=0)))


def job_name(results: Results, job: int) -> str:
    return "mice" if job < 0 else str(results.jobs["name"][job] or "traces")


def has_rows(results: Results, table: str) -> bool:
    return table in results and len(results[table]) > 0


def flow_table(results: Results) -> str | None:
    """The table with completion times: the flows of a scenario, or else the packet backend's messages."""
    return next((table for table in ("flows", "messages") if has_rows(results, table)), None)


def mean_bus_bandwidth(collectives: pd.DataFrame) -> float:
    """Their data over their time."""
    time = collectives.time_ns.astype(float)
    return float((collectives.bus_bandwidth * time).sum() / time.sum()) if time.sum() > 0 else 0.0


def figures_of(results: Results) -> Figures:
    """A figure that the run has no data for is left out."""
    npus = working_npus(results)
    figures: Figures = {"npus": len(results.npus), "finish_ns": finish_ns(results)}
    if has_rows(results, "steps") and len(rows := without_serving(results, results.steps)):
        steps = rows.end_ns - rows.start_ns
        figures |= {"step_mean_ns": int(steps.mean()), "step_p99_ns": int(np.percentile(steps, 99))}
    if has_rows(results, "training"):
        figures |= {name: results.training[name][0].item() for name in TRAINING}
    if servings := serving_rows(results):
        figures |= serving_figures(results, servings[0])
    if (elapsed := npus.elapsed_ns.astype(float).sum()) > 0:
        exposed, bubble, barrier = (float(npus[column].astype(float).sum() / elapsed)
                                    for column in ("exposed_comm_ns", "bubble_ns", "barrier_ns"))
        figures |= {"exposed_comm_share": exposed, "network_share": max(exposed - bubble - barrier, 0.0)}
        if "bubble_ns" in results.npus:
            figures |= {"bubble_share": bubble, "barrier_share": barrier}
    if has_rows(results, "links") and figures["finish_ns"] > 0:
        figures["busiest_link_share"] = float(results.links.busy_ns.max() / figures["finish_ns"])
    if table := flow_table(results):
        median, tail = np.percentile(results[table].fct_ns, [50, 99])
        figures |= {"flow_p50_ns": int(median), "flow_p99_ns": int(tail)}
    for kind, collectives in results.collectives.groupby("kind"):
        figures[kind + BUS_BANDWIDTH] = mean_bus_bandwidth(collectives)
    if "ports" in results:
        figures |= {name: int(results.ports[name].sum()) for name in PORT_COUNTS if name in results.ports}
    if has_rows(results, "packets"):
        figures["repeated"] = int(results.packets.repeated[0])
    if has_rows(results, "bill_summary"):
        figures |= {name: results.bill_summary[name][0].item() for name in BILL if name in results.bill_summary}
    return figures


def figures_of_jobs(results: Results) -> Figures:
    """Each job's own, as `jobs.NAME.FIGURE`."""
    servings = {row["job"]: row for row in serving_rows(results)}
    figures: Figures = {}
    for job, name in enumerate(results.jobs["name"]):
        own: Figures = {"finish_ns": int(results.jobs.finish_ns[job])}
        if job not in servings:
            own["step_mean_ns"] = int(results.jobs.step_mean_ns[job])
        elif len(servings) > 1:
            own |= serving_figures(results, servings[job])
        figures |= {f"jobs.{name}.{key}": value for key, value in own.items()}
    return figures
