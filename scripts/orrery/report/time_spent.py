"""Where the time went."""

from dataclasses import dataclass

from ..figures import job_name, working_npus
from ..palette import WAITING, colour
from ..results import Results
from ..serving import serving_jobs
from ..text import duration
from .bars import Bar, bar_chart
from .markup import Content, left_out, table, user_name
from .section import MOST_ROWS, Section, largest_jobs

COLOURS = {"Compute": colour(0), "Compute and communication": colour(2), "Communication": colour(1),
           "CPU alone": colour(3), "Pipeline bubble": colour(4), "At barriers": WAITING,
           "Waiting for work": "#e3dcc8"}


@dataclass(frozen=True)
class TimeSpent:
    bars: list[Bar]
    jobs: int
    longest_phases: list[list[Content]]
    phases: int


class TimeSpentSection(Section[TimeSpent]):
    anchor = "time"
    title = "Where the time went"
    explanation = ("The mean NPU of each job, from the job's start to its own finish. Communication includes waiting "
                   "for a collective's other members. The bubble is time spent waiting for a message that was not sent "
                   "yet, or for a pipeline to drain.")

    def measure(self, results: Results) -> TimeSpent:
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
        phases = results.phase_summary.nlargest(MOST_ROWS, "mean_ns").sort_index()
        rows: list[list[Content]] = [
            [user_name((f"{job_name(results, phase.job)}: " if len(results.jobs) > 1 else "") + phase.name),
             duration(phase.mean_ns), duration(phase.p99_ns)] for phase in phases.itertuples()]
        return TimeSpent(bars, len(results.jobs), rows, len(results.phase_summary))

    def draw(self, run: TimeSpent) -> list[Content]:
        longest = max(bar.length for other in self.runs for bar in other.bars)
        phases = table(["Phase, from first start to last end", "Mean", "p99"], run.longest_phases, run.phases)
        return [bar_chart(run.bars, longest, COLOURS, duration), left_out(run.jobs - len(run.bars)),
                phases if run.phases else ""]
