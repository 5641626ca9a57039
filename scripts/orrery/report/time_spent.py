"""Where the time of each job's average NPU went."""

from dataclasses import dataclass

from ..figures import job_name, working_npus
from ..palette import WAITING, colour
from ..results import Results
from ..serving import serving_jobs
from ..text import duration
from .bars import Bar, bar_chart
from .markup import Content, left_out, tag
from .section import Section, largest_jobs

COLOURS = {"Compute": colour(0), "Compute that hides communication": colour(4), "Communication": colour(1),
           "CPU alone": colour(3), "Pipeline bubble": WAITING, "Waiting at barriers": colour(6),
           "Waiting for work": "#e3dcc8"}


@dataclass(frozen=True)
class TimeSpent:
    bars: list[Bar]
    jobs: int
    is_split_elsewhere: bool


class TimeSpentSection(Section[TimeSpent]):
    anchor = "time"
    title = "The time of the average NPU"
    explanation = ("From its job's start to its own finish. Communication includes waiting for a collective's other "
                   "members. The bubble is time spent waiting for a message that was not sent yet, or for a pipeline "
                   "to drain. This is a mean over all NPUs and steps, so it differs from the path of the slowest.")

    def is_folded(self) -> bool:
        return all(run.is_split_elsewhere for run in self.runs)

    def measure(self, results: Results) -> TimeSpent | None:
        means = working_npus(results).groupby("job").mean()
        bars = []
        for job in largest_jobs(results.jobs).index:
            mean = means.loc[job]
            cpu_alone = mean.elapsed_ns - mean.idle_ns - mean.compute_ns - mean.comm_ns + mean.overlap_ns
            # A posted receive counts as communication, so that holds the waits which are not idle.
            waits = max(mean.bubble_ns + mean.barrier_ns, mean.idle_ns)
            communication = max(mean.comm_ns - mean.overlap_ns - (waits - mean.idle_ns), 0)
            rest = waits - mean.bubble_ns
            lengths = (mean.compute_ns - mean.overlap_ns, mean.overlap_ns, communication,
                       min(max(cpu_alone, 0), mean.cpu_ns), mean.bubble_ns,
                       *((0, rest) if job in serving_jobs(results) else (rest, 0)))
            bars.append(Bar(job_name(results, job), dict(zip(COLOURS, lengths)), duration(mean.elapsed_ns)))
        if not any(bar.length for bar in bars):
            return None
        split = {job for table in ("critical_path", "training") if table in results for job in results[table].job}
        return TimeSpent(bars, len(results.jobs), len(split) == len(results.jobs))

    def draw(self, run: TimeSpent) -> list[Content]:
        longest = max(bar.length for other in self.runs for bar in other.bars)
        return [tag("div", bar_chart(run.bars, longest, COLOURS, duration), left_out(run.jobs - len(run.bars)))]
