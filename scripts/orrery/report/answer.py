"""The sentences that open the report of one run."""

from collections.abc import Iterator

from ..serving import PER_GPU, PER_USER
from ..text import amount, counted, duration, listed, memory_size, percent, rough_percent, three_digits
from .digest import Digest
from .markup import Content, Markup, bold, fill, user_name
from .split import COMMUNICATION, PHRASES, Split, route_of

MOST_SENTENCES = 4
#: Smaller parts of a step, and smaller gains, are not worth a mention.
LEAST_SHARE = 0.005
DEFAULT_NAMES = ("job 0", "traces")
OBJECTIVES = {"ttft": "to the first token", "tpot": "for each further token", "latency": "for the whole answer"}


def answer(run: Digest) -> list[Content]:
    """The most important come first, and the rest give way."""
    headline, *details = _serving(run) if run.serving else _steps(run)
    sentences = [headline, *_doubts(run), *details]
    return [*sentences, *_best_change(run), *_network(run)][:MOST_SENTENCES]


def _doubts(run: Digest) -> Iterator[Content]:
    if run.partial_until_ns is not None:
        yield fill("The run was {} at {}, so its figures cover only part of the work.", bold("cut short"),
                   duration(run.partial_until_ns))
    if job := run.too_large:
        yield fill("As laid out, {} {}: a GPU would need {} and has {}.", user_name(job["model"]),
                   bold("does not fit in memory"), memory_size(job["memory_bytes"]), memory_size(job["capacity_bytes"]))
    if run.is_overloaded:
        yield fill("The times are {}: the analytical backend has no queues, and let a link carry more than it can.",
                   bold("too short"))


def _model(run: Digest) -> Markup:
    row = run.serving or run.training
    among: Content = fill("; job “{}”, one of {}", user_name(run.name), f"{run.jobs:,}") if run.jobs > 1 else ""
    return fill("{} on {} ({}{})", user_name(row["model"]), counted(row.get("gpus", run.job["npus"]), "GPU"),
                user_name(row["gpu"]), among)


def _steps(run: Digest) -> Iterator[Content]:
    job, npus = run.job, counted(run.job["npus"], "NPU")
    step = bold(duration(job["step_mean_ns"]))
    among = f" (one of {run.jobs:,} jobs)" if run.jobs > 1 else ""
    subject = fill("the job “{}” on {}{}", user_name(run.name), npus, among)
    if run.jobs == 1 and run.name in DEFAULT_NAMES:
        subject = fill("the workload on {}", npus)
    if training := run.training:
        yield fill("A training step of {} takes {}, which makes {} for {} tokens.", _model(run), step,
                   bold(f"{three_digits(training['days'])} days"), amount(training["tokens"]))
    elif job["steps"] == 0:
        yield fill("No step of {} ended.", subject)
    elif job["steps"] > 1:
        yield fill("A step of {} takes {} on average, over {} steps.", subject, step, f"{job['steps']:,}")
    elif run.is_one_trace:
        yield fill("The workload takes {} on {}.", step, npus)
    else:
        yield fill("A step of {} takes {}.", subject, step)
    whole = "Its time" if run.is_one_trace else "A step"
    yield from split_sentence(whole if run.split.is_critical_path else "The time of its average NPU", run.split)
    if run.straggler:
        npu, excess = run.straggler
        yield fill("The slowest is {}, which computes {} longer than the median of its job.", bold(f"NPU {npu}"),
                   rough_percent(excess))


def split_sentence(subject: Content, split: Split) -> Iterator[Content]:
    """None if the job took no time."""
    parts = sorted((part for part in split.times if split.share(part) >= LEAST_SHARE), key=split.share, reverse=True)
    if not parts:
        return
    shares = listed([f"{rough_percent(split.share(part))} {PHRASES[part]}" for part in parts])
    route = f", {route_of(split.links)}" if split.links else ""
    most = f"; the communication is mostly for {split.parallelism} parallelism{route}"
    yield fill("{} is {}{}.", subject, shares, most if split.parallelism and COMMUNICATION in parts else "")


def _serving(run: Digest) -> Iterator[Content]:
    figures, subject = run.figures, _model(run)
    refused = counted(int(figures["refused"]), "request")
    if PER_GPU not in figures:
        yield fill("No request to {} was served{}{}.", subject, " after the warm-up" if run.serving["warm_up"] else "",
                   f", and it refused {refused}" if figures["refused"] else "")
        return
    yield fill("Under this load, {} serves {}, or {} output tokens a second for each GPU{}.", subject,
               bold(f"{three_digits(figures['requests_per_second'])} requests a second"),
               three_digits(figures[PER_GPU]), f", and refuses {refused} in all" if figures["refused"] else "")
    if "ttft_p50_ns" in figures:
        yield fill("Half of the answers start within {} and 99% within {}{}.", bold(duration(figures["ttft_p50_ns"])),
                   duration(figures["ttft_p99_ns"]),
                   f", and a user then gets {three_digits(figures[PER_USER])} tokens a second"
                   if PER_USER in figures else "")
    if "good_share" in figures:
        limits = [f"{duration(limit)} {OBJECTIVES[time]}" for time, limit in run.objectives.items()]
        yield fill("{} of the requests meet the objective{} of {}.", bold(percent(figures["good_share"])),
                   "s" if len(limits) > 1 else "", listed(limits))


def _best_change(run: Digest) -> Iterator[Content]:
    if not (change := run.best_change):
        return
    what = "the mean request" if run.serving else "the workload" if run.is_one_trace else "a step"
    gain = 1 - change["time_ns"] / change["base_ns"] if change["base_ns"] else 0
    if gain < LEAST_SHARE:
        yield f"None of the changes that were tried shortens {what} by even {percent(LEAST_SHARE)}."
    else:
        yield fill("Of the changes that were tried, {} helps most: {} would take {}, {} less.",
                   bold(change["description"]), what, duration(change["time_ns"]), rough_percent(gain))


def _network(run: Digest) -> Iterator[Content]:
    figures = run.figures
    if run.has_own_flows:
        yield (f"Half of its flows end within {duration(figures['flow_p50_ns'])}, and 99% within "
               f"{duration(figures['flow_p99_ns'])}.")
    if "busiest_link_share" in figures and not run.is_overloaded:
        losses = {"drops": "dropped", "trims": "trimmed"}
        lost = listed([f"{verb} {counted(int(figures[key]), 'packet')}" for key, verb in losses.items()
                       if figures.get(key)])
        yield fill("The busiest link, from {} to {}, is sending for {} of the run{}.", *run.busiest_link,
                   percent(figures["busiest_link_share"]),
                   f", and switches {lost or 'dropped no packet'}" if "drops" in figures else "")
