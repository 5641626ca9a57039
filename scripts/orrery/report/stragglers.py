"""The NPUs that are slower than the rest of their job."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..figures import job_name, working_npus
from ..palette import colour
from ..results import Results
from ..serving import serving_jobs
from ..text import excess
from .charts import Series, chart, counting, linear, ranges
from .markup import Content, note, table, tag, user_name
from .section import Section

MOST_LISTED = 5
LEAST_EXCESS = 0.001
NOT_SERVING = "Serving jobs are left out: their GPUs differ by the requests that they get."
UNEVEN_STAGES = "The stages of a pipeline do different work, so a whole stage may stand out without being slow."


@dataclass(frozen=True)
class Stragglers:
    series: list[Series]
    npus: int
    rows: list[list[Content]]
    remarks: list[str]


def over_median(npus: pd.DataFrame, column: str) -> pd.Series:
    """Against the mean, in a job where most have none."""
    by_job = npus.groupby("job")[column]
    median = by_job.transform("median")
    return (npus[column] / median.where(median > 0, by_job.transform("mean")) - 1).fillna(0)


def pipelined_jobs(results: Results) -> list[int]:
    stages = (results[table] for table in ("stages", "schedule") if table in results)
    return sorted({job for table in stages for job in table.job[table.stage > 0].unique()})


def has_slow_npus(job: dict[str, Any]) -> bool:
    """Whether its configuration makes some NPUs slower than others."""
    return any(job.get(key) for key in ("jitter", "stragglers", "other_stragglers"))


def comparable_npus(results: Results) -> pd.DataFrame:
    # A stage that has more work than the others would pass for a row of stragglers.
    even = [job for job in pipelined_jobs(results) if not has_slow_npus(results.configuration["jobs"][job])]
    npus, skipped = working_npus(results), even + serving_jobs(results)
    return npus[~npus.job.isin(skipped)] if skipped else npus


def slowest_npu(results: Results, job: int) -> tuple[int, float] | None:
    """The job's NPU that computed longest, and its excess over the median, if it stands out."""
    npus = comparable_npus(results)
    excesses = over_median(npus[npus.job == job], "compute_ns")
    return (int(excesses.idxmax()), float(excesses.max())) if excesses.max() >= LEAST_EXCESS else None


class StragglersSection(Section[Stragglers]):
    anchor = "stragglers"
    title = "Stragglers"
    explanation = ("How much longer each NPU took than the median of its job. Collectives make all finish together, so "
                   "the cause shows in compute time. Where NPUs share a mark, it spans the least to the most.")

    def measure(self, results: Results) -> Stragglers | None:
        npus = comparable_npus(results)
        if npus.empty:
            return None
        excesses = pd.DataFrame({"Time to finish": over_median(npus, "elapsed_ns"),
                                 "Compute time": over_median(npus, "compute_ns")})
        series = [ranges(name, colour(1 - number), npus.index.to_numpy(), excesses[name].to_numpy(), len(results.npus))
                  for number, name in enumerate(excesses) if number == 0 or npus.compute_ns.any()]
        worst = excesses.max(axis=1).nlargest(MOST_LISTED)
        rows: list[list[Content]] = [
            [f"NPU {npu}", user_name(job_name(results, npus.job[npu])), *map(excess, reversed(list(excesses.loc[npu])))]
            for npu in worst.index[worst >= LEAST_EXCESS]]
        remarks = {NOT_SERVING: "serving" in results, UNEVEN_STAGES: npus.job.isin(pipelined_jobs(results)).any()}
        return Stragglers(series, len(results.npus), rows,
                          [text for text, applies in remarks.items() if applies]) if rows else None

    def draw(self, run: Stragglers) -> list[Content]:
        everyone = [series for other in self.runs for series in other.series]
        least = min(-0.005, *(series.low.min() for series in everyone if series.low is not None))
        most = max(0.005, *(series.high.max() for series in everyone))
        return [chart("Each NPU's times against its job's median", counting("NPU", run.npus),
                      linear("", least, most, excess), run.series),
                tag("div", table(["Slowest", "Job", "Compute time", "Time to finish"], run.rows),
                    *map(note, run.remarks))]
