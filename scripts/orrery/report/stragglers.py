"""The NPUs that are slower than the rest of their job."""

from dataclasses import dataclass

import pandas as pd

from ..figures import job_name, working_npus
from ..palette import colour
from ..results import Results
from ..serving import only_serves, without_serving
from ..text import excess
from .charts import Series, chart, counting, linear, ranges
from .markup import Content, note, table, user_name
from .section import Section

MOST_LISTED = 5
LEAST_EXCESS = 0.001
NOT_SERVING = "Serving jobs are left out: their GPUs differ by the requests that they get."


@dataclass(frozen=True)
class Stragglers:
    series: list[Series]
    npus: int
    rows: list[list[Content]]
    has_serving: bool


def over_median(npus: pd.DataFrame, column: str) -> pd.Series:
    """Against the mean, in a job where most have none."""
    by_job = npus.groupby("job")[column]
    median = by_job.transform("median")
    return (npus[column] / median.where(median > 0, by_job.transform("mean")) - 1).fillna(0)


class StragglersSection(Section[Stragglers]):
    anchor = "stragglers"
    title = "Stragglers"
    explanation = ("Each NPU against the median of its job. Collectives make all finish together, so the cause shows "
                   "in compute time. Where NPUs share a mark, it spans the least to the most.")

    def is_shown(self) -> bool:
        return any(run.series for run in self.runs)

    def measure(self, results: Results) -> Stragglers:
        if only_serves(results):
            return Stragglers([], len(results.npus), [], True)
        npus = without_serving(results, working_npus(results))
        excesses = pd.DataFrame({"Time to finish": over_median(npus, "elapsed_ns"),
                                 "Compute time": over_median(npus, "compute_ns")})
        series = [ranges(name, colour(1 - number), npus.index.to_numpy(), excesses[name].to_numpy(), len(results.npus))
                  for number, name in enumerate(excesses) if number == 0 or npus.compute_ns.any()]
        worst = excesses.max(axis=1).nlargest(MOST_LISTED)
        rows: list[list[Content]] = [
            [f"NPU {npu}", user_name(job_name(results, npus.job[npu])), *map(excess, reversed(list(excesses.loc[npu])))]
            for npu in worst.index[worst >= LEAST_EXCESS]]
        return Stragglers(series, len(results.npus), rows, "serving" in results)

    def draw(self, run: Stragglers) -> list[Content]:
        remark: Content = note(NOT_SERVING) if run.has_serving else ""
        if not run.series:
            return [remark]
        everyone = [series for other in self.runs for series in other.series]
        least = min(-0.005, *(series.low.min() for series in everyone if series.low is not None))
        most = max(0.005, *(series.high.max() for series in everyone))
        return [chart("Each NPU's times against its job's median", counting("NPU", run.npus),
                      linear("", least, most, excess), run.series),
                table(["Slowest", "Job", "Compute time", "Time to finish"], run.rows) if run.rows
                else note(f"No NPU is even {excess(LEAST_EXCESS)} slower than its job's median."), remark]
