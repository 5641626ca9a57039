"""What the users of `serving` jobs saw, and how busy the replicas were."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..figures import Figures, job_name
from ..results import Results
from ..serving import SERVED, TIMES, UNDER_WAY, Row, objectives_of, serving_figures, serving_jobs, serving_rows
from ..text import counted, duration
from ..throughput import curves_of
from .charts import Scale, Series
from .markup import Content, left_out, note, tag, user_name
from .names import RunName
from .section import Section
from .serving_charts import (arrival_chart, distribution, distribution_chart, first_tokens_by_arrival,
                             throughput_chart, time_scale)
from .serving_tables import NAMES, headline_table, replicas_table, times_table

MOST_JOBS = 4
CHARTED = ("ttft", "tpot")


@dataclass(frozen=True)
class Job:
    figures: Figures
    heading: Content
    tables: list[Content]
    replicas: Content
    objectives: dict[str, float]
    distributions: dict[str, Series]
    by_arrival: list[Series]


@dataclass(frozen=True)
class Servings:
    shown: list[Job]
    jobs: int


def measure_job(results: Results, row: Row) -> Job:
    job = row["job"]
    figures, objectives, warm_up = serving_figures(results, row), objectives_of(results, job), row["warm_up"]
    requests = results.requests.loc[results.requests.job == job,
                                    ["request", "outcome", "arrival_ns", "output_tokens", *(f"{t}_ns" for t in TIMES)]]
    served = requests[requests.outcome == SERVED]
    measured = served[served.request >= warm_up]
    samples = {"ttft": measured.ttft_ns, "tpot": measured.tpot_ns[measured.output_tokens > 1],
               "latency": measured.latency_ns}
    times = {time: samples[time] for time in TIMES if f"{time}_mean_ns" in figures}
    under_way = int((requests.outcome[requests.request >= warm_up] == UNDER_WAY).sum())

    heading = tag("div", tag("h3", user_name(job_name(results, job)), ": ", user_name(row["model"]),
                             f" on {row['gpus']:,} × ", user_name(row["gpu"])),
                  *remarks(row, warm_up, under_way), class_="whole")
    replicas = replicas_table(results.replicas[results.replicas.job == job],
                              results.jobs.finish_ns[job] - results.jobs.start_ns[job])
    tables: list[Content] = [headline_table(figures, under_way),
                             times_table(figures, times, objectives) if times else ""]
    return Job(figures, heading, tables, replicas, objectives,
               {time: distribution(times[time].to_numpy()) for time in CHARTED if time in times},
               first_tokens_by_arrival(NAMES["ttft"], served, warm_up))


def remarks(row: Row, warm_up: int, under_way: int) -> list[Content]:
    """What to know before trusting the figures."""
    warnings = {
        f"No request was served{' after the warm-up' if warm_up else ''}.": row["served"] == 0,
        f"It refused {counted(row['refused'], 'request')}, as too long or for a full backlog. The times leave them "
        "out.": row["refused"] > 0,
        f"The run ended with {counted(under_way, 'request')} under way. The figures leave them out, so both the times "
        "and the rates may be too low.": under_way > 0 and row["served"] > 0}
    notes = {f"The figures leave out a warm-up of {counted(warm_up, 'request')}.": warm_up > 0,
             f"Rates count the answers that ended from {duration(row['rates_from_ns'])} to "
             f"{duration(row['rates_until_ns'])}.": row["served"] > 0,
             "Every answer has one token, so there is no time per further token.":
             row["served"] > 0 and row["tpot_mean_ns"] == 0}
    return [*(tag("p", text, class_="warning") for text, applies in warnings.items() if applies),
            note(" ".join(text for text, applies in notes.items() if applies))]


class ServingSection(Section[Servings]):
    anchor = "serving"
    title = "Serving"
    explanation = ("The time to first token (TTFT) runs from a request's arrival, so it includes its wait. The time "
                   "per further token (TPOT) is each answer's mean, and a user's tokens/s are the inverse of the mean "
                   "of those. Goodput counts the requests that meet all objectives. 99% of requests are within "
                   "p99, and half within p50.")

    def measure(self, results: Results) -> Servings | None:
        shown = [measure_job(results, row) for row in serving_rows(results)[:MOST_JOBS]]
        return Servings(shown, len(serving_jobs(results))) if shown else None

    def compare(self, names: Sequence[RunName]) -> list[Content]:
        runs = [(name.place, run.shown[0].figures) for name, run in zip(names, self.runs)]
        curves = curves_of(runs)
        if not curves:
            return []
        keys = ", ".join(dict.fromkeys(place.key for place, _ in runs if place.key))
        notes = {"Higher gets more from each GPU, and further right answers faster. Load trades the two.": True,
                 f"Labels give {keys}; pointing at a mark shows its values.": bool(keys),
                 "A mark is the mean over its seeds.": bool(keys) and len({place for place, _ in runs}) < len(runs),
                 "It shows each run's first serving job.": any(run.jobs > 1 for run in self.runs)}
        return [tag("h3", "Throughput against each user's speed"), throughput_chart(curves),
                note(" ".join(text for text, applies in notes.items() if applies))]

    def draw(self, run: Servings) -> list[Content]:
        parts: list[Content] = []
        for job in run.shown:
            parts += [job.heading, *job.tables]
            parts += [distribution_chart(curve, self._scale(time), job.objectives.get(time))
                      for time, curve in job.distributions.items()]
            if job.by_arrival:
                parts.append(arrival_chart(job.by_arrival, self._scale("ttft"), job.objectives.get("ttft")))
            parts.append(job.replicas)
        return [*parts, left_out(run.jobs - len(run.shown))]

    def _scale(self, time: str) -> Scale:
        """It holds that time's curves and objectives in all runs."""
        times: list[float] = []
        for job in (job for run in self.runs for job in run.shown):
            times += [job.objectives[time]] if time in job.objectives else []
            times += list(job.distributions[time].places[[0, -1]]) if time in job.distributions else []
            for marks in job.by_arrival if time == "ttft" else []:
                times += [marks.high.max(), (marks.high if marks.low is None else marks.low).min()]
        return time_scale(NAMES[time], times)
