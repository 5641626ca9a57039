"""The tables of the serving section."""

import pandas as pd

from ..figures import Figures
from ..serving import PER_GPU, PER_USER, STATISTICS
from ..text import duration, percent, three_digits
from .markup import Content, Markup, note, table, tag

NAMES = {"ttft": "Time to first token", "tpot": "Time per further token", "latency": "Total latency"}
#: In the order in which a request meets them.
DUTIES = {"aggregated": "Prefill and decode", "prefill": "Prefill", "decode": "Decode"}


def headline_table(figures: Figures, under_way: int) -> Content:
    counts = {"Requests served": figures["served"], "Requests refused": figures["refused"],
              "Requests still under way": under_way}
    rows: list[list[Content]] = [[name, _whole(count)] for name, count in counts.items() if count]
    for name, key, describe in (("Served requests/s", "requests_per_second", three_digits),
                                ("Output tokens/s per GPU", PER_GPU, three_digits),
                                ("Tokens/s for each user", PER_USER, three_digits),
                                ("Requests that meet all objectives", "good_share", percent),
                                ("Goodput, in requests/s", "goodput", three_digits),
                                ("Goodput per GPU", "goodput_per_gpu", three_digits),
                                ("Prompt tokens reused from the cache", "cached_share", percent),
                                ("Pre-emptions for a full cache", "preemptions", _whole)):
        if key in figures:
            rows.append([name, describe(figures[key])])
    return table(["Figure", "Value"], rows) if rows else ""


def times_table(figures: Figures, times: dict[str, pd.Series], objectives: dict[str, float]) -> Markup:
    rows: list[list[Content]] = [[statistic.replace("mean", "Mean"),
                                  *(duration(figures[f"{time}_{statistic}_ns"]) for time in times)]
                                 for statistic in STATISTICS]
    if objectives:
        rows.append(["Objective", *(duration(objectives[time]) if time in objectives else "–" for time in times)])
        rows.append(["Met by", *(percent((samples <= objectives[time]).mean()) if time in objectives else "–"
                                 for time, samples in times.items())])
    return table(["Served requests", *(NAMES[time] for time in times)], rows)


def replicas_table(replicas: pd.DataFrame, elapsed_ns: int) -> Markup:
    """A column for each duty, however many replicas have it."""
    duties = {name: _duty(own, elapsed_ns) for duty, name in DUTIES.items()
              if len(own := replicas[replicas.duty == duty])}
    rows = [[figure, *(duty[figure] for duty in duties.values())] for figure in next(iter(duties.values()))]
    return tag("div", table(["A replica, over the whole job", *duties], rows),
               note("A replica is busy even with one request. While its batch can grow, it has room for more."))


def _duty(replicas: pd.DataFrame, elapsed_ns: int) -> dict[str, str]:
    busy = replicas.busy_ns / max(elapsed_ns, 1)
    iterations = max(replicas.iterations.sum(), 1)
    return {"Replicas × GPUs": f"{len(replicas):,} × {replicas.gpus.iloc[0]:,}",
            "Busy, mean": percent(busy.mean()), "Busy, the busiest": percent(busy.max()),
            "Mean batch, answer tokens": three_digits(replicas.decode_tokens.sum() / iterations),
            "Mean batch, prompt tokens": three_digits(replicas.prompt_tokens.sum() / iterations),
            "Requests running or waiting": three_digits(replicas.mean_requests.mean()),
            "Cache in use, mean": percent(replicas.cache_mean.mean()),
            "Cache in use, peak": percent(replicas.cache_peak.max())}


def _whole(number: float) -> str:
    return f"{number:,}"
