"""The times of steps, and of their phases."""

from dataclasses import dataclass

import pandas as pd

from ..figures import job_name
from ..palette import colour
from ..results import Results
from ..serving import serving_jobs
from ..text import duration
from .charts import Series, chart, counting, linear, ranges
from .markup import Content, table, tag, user_name
from .section import MOST_ROWS, Section, largest_jobs


@dataclass(frozen=True)
class Steps:
    series: list[Series]
    most_steps: int
    rows: list[list[Content]]
    jobs: int
    longest_phases: list[list[Content]]
    phases: int


class StepsSection(Section[Steps]):
    anchor = "steps"
    title = "Steps and their phases"
    explanation = ("A step ends with its last NPU. A phase runs from its start on the first NPU to its end on the "
                   "last, so phases overlap, and may add up to more than the step. 99% of steps are within p99.")

    def is_folded(self) -> bool:
        return all(run.most_steps <= 1 for run in self.runs)

    def measure(self, results: Results) -> Steps | None:
        with_steps = results.jobs.drop(serving_jobs(results))
        jobs = largest_jobs(with_steps).query("steps > 0")
        most_steps = int(max(jobs.steps, default=0))
        phases = results.phase_summary[results.phase_summary.job.isin(with_steps.index[with_steps.steps > 0])]
        if most_steps <= 1 and not phases.job.duplicated().any():
            return None
        series = []
        rows: list[list[Content]] = []
        for number, job in enumerate(jobs.itertuples()):
            steps = results.steps[results.steps.job == job.Index]
            name = job_name(results, job.Index)
            series.append(ranges(name, colour(number), steps.step.to_numpy(),
                                 (steps.end_ns - steps.start_ns).to_numpy(),
                                 most_steps))
            rows.append([user_name(name), f"{job.npus:,}", f"{job.steps:,}",
                         *map(duration, (job.step_mean_ns, job.step_p95_ns, job.step_p99_ns))])
        return Steps(series, most_steps, rows, len(with_steps), phase_rows(results, phases), len(phases))

    def draw(self, run: Steps) -> list[Content]:
        # The percentiles of one step would only repeat its time.
        columns = 4 if run.most_steps > 1 else 2
        rows = [row[:columns] for row in run.longest_phases]
        phases: Content = table(["Phase", "Mean", "p95", "p99"][:columns], rows, run.phases) if rows else ""
        if run.most_steps <= 1:
            return [phases]
        longest = max(series.high.max() for other in self.runs for series in other.series)
        picture = chart("The time of each step", counting("Step", run.most_steps), linear("", 0, longest, duration),
                        run.series)
        return [picture, tag("div", table(["Job", "NPUs", "Steps", "Mean", "p95", "p99"], run.rows, run.jobs), phases)]


def phase_rows(results: Results, phases: pd.DataFrame) -> list[list[Content]]:
    """The longest, in their order."""
    return [[user_name((f"{job_name(results, phase.job)}: " if len(results.jobs) > 1 else "") + phase.name),
             *map(duration, (phase.mean_ns, phase.p95_ns, phase.p99_ns))]
            for phase in phases.nlargest(MOST_ROWS, "mean_ns").sort_index().itertuples()]
