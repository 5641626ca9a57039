"""What the results say of `serving` jobs."""

from typing import Any

import pandas as pd

from .results import Results

#: For each time of a request, the key of its objective in the configuration.
TIMES = {"ttft": "first_token_ns", "tpot": "token_ns", "latency": "latency_ns"}
STATISTICS = ("mean", "p50", "p90", "p99")
PER_GPU, PER_USER = "output_tokens_per_second_per_gpu", "tokens_per_second_per_user"
#: Over all the job's GPUs. The results have no such column.
IN_ALL = "output_tokens_per_second"
GOODPUT = ("goodput", "goodput_per_gpu", "good_share")
#: Values of `outcome`.
UNDER_WAY, SERVED = 0, 1

Row = dict[str, Any]


def serving_rows(results: Results) -> list[Row]:
    return list(results.serving.to_dict("records")) if "serving" in results else []


def serving_jobs(results: Results) -> list[int]:
    return list(results.serving.job) if "serving" in results else []


def only_serves(results: Results) -> bool:
    return 0 < len(serving_jobs(results)) == len(results.jobs)


def without_serving(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the other jobs. A serving job has one step that spans its run, which says nothing."""
    jobs = serving_jobs(results)
    return table[~table.job.isin(jobs)] if jobs else table


def objectives_of(results: Results, job: int) -> dict[str, float]:
    """Those that are set, by their name in `TIMES`."""
    given = results.configuration["jobs"][job]["serving"]["objectives"]
    return {time: given[key] for time, key in TIMES.items() if key in given}


def serving_figures(results: Results, row: Row) -> dict[str, float]:
    """Without those that no request stands behind: the table has 0 for them, which would pass for a fast answer."""
    row = {**row, IN_ALL: row[PER_GPU] * row["gpus"]}
    names = ["served", "refused"]
    if row["served"] > 0:
        # Answers of one token have no time for each further one.
        names += [f"{time}_{statistic}_ns" for time in TIMES for statistic in STATISTICS if row[f"{time}_mean_ns"] > 0]
        names += ["requests_per_second", IN_ALL, PER_GPU, *([PER_USER] if row[PER_USER] > 0 else [])]
        names += ["cached_share", "preemptions"]
    if row["served"] + row["refused"] > 0 and objectives_of(results, row["job"]):
        names += GOODPUT
    return {name: row[name] for name in [*names, "cache_mean", "cache_peak"]}
