"""Step times."""

from dataclasses import dataclass

from ..figures import job_name
from ..palette import colour
from ..results import Results
from ..serving import only_serves, serving_jobs
from ..text import duration
from .charts import Series, chart, counting, linear, ranges
from .markup import Content, note, table, user_name
from .section import Section, largest_jobs


@dataclass(frozen=True)
class Steps:
    series: list[Series]
    most_steps: int
    rows: list[list[Content]]
    jobs: int
    only_serves: bool


class StepsSection(Section[Steps]):
    anchor = "steps"
    title = "Step times"
    explanation = "A step ends with its last NPU. Where steps share a mark, it spans the shortest to the longest."

    def is_shown(self) -> bool:
        return not all(run.only_serves for run in self.runs)

    def measure(self, results: Results) -> Steps:
        with_steps = results.jobs.drop(serving_jobs(results))
        jobs = largest_jobs(with_steps).query("steps > 0")
        most_steps = int(max(jobs.steps, default=0))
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
        return Steps(series, most_steps, rows, len(with_steps), only_serves(results))

    def draw(self, run: Steps) -> list[Content]:
        if not run.series:
            return [note("A serving job has no steps." if run.only_serves else "No step ended.")]
        longest = max(series.high.max() for other in self.runs for series in other.series)
        picture = chart("The time of each step", counting("Step", run.most_steps), linear("", 0, longest, duration),
                        run.series)
        return [picture if run.most_steps > 1 else "",
                table(["Job", "NPUs", "Steps", "Mean", "p95", "p99"], run.rows, run.jobs)]
