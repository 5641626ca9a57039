"""What each stage of a pipeline does, and when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..figures import has_rows, job_name
from ..results import Results
from ..text import counted
from .markup import Content, Markup, fill, left_out, note, tag, user_name
from .schedule_picture import Drawing, drawing_of, schedule_picture
from .section import Section

MOST_JOBS = 2
MOST_STAGES = 16


@dataclass(frozen=True)
class Pipeline:
    heading: Markup
    drawing: Drawing
    remarks: str


@dataclass(frozen=True)
class Schedules:
    shown: list[Pipeline]
    jobs: int


def pipeline_of(results: Results, job: int, passes: pd.DataFrame) -> Pipeline:
    steps = results.steps[(results.steps.job == job) & (results.steps.start_ns <= passes.start_ns.min())]
    start = steps.start_ns.max() if len(steps) else passes.start_ns.min()
    span = max(passes.end_ns.max(), *steps.end_ns.tail(1), start + 1) - start
    stages = int(passes.stage.max()) + 1
    shown = np.unique(np.linspace(0, stages - 1, MOST_STAGES).round().astype(int))
    drawing = drawing_of(passes.assign(start_ns=passes.start_ns - start, end_ns=passes.end_ns - start), shown, span)
    schedule = results.configuration["jobs"][job].get("training", {}).get("schedule")
    whose: Content = fill("{}: ", user_name(job_name(results, job))) if len(results.jobs) > 1 else ""
    heading = tag("h4", whose, f"{counted(stages, 'stage')}, {passes.micro_batch.max() + 1:,} micro-batches",
                  f", schedule {schedule}" if schedule else "")
    remarks = {f"{len(shown)} of the stages are shown, evenly spaced.": len(shown) < stages,
               "The passes are too many to tell apart, so the height of a colour is its share of that moment.":
               not drawing.is_exact,
               "A stage holds several chunks of layers, and every other one is paler.": drawing.has_chunks}
    return Pipeline(heading, drawing, " ".join(text for text, applies in remarks.items() if applies))


class ScheduleSection(Section[Schedules]):
    anchor = "schedule"
    title = "The pipeline's schedule"
    explanation = ("The last step. Each micro-batch goes forward through the stages, and then backward; where there is "
                   "room, a pass has its number. Gaps are waits, for another stage or for gradients. A pass includes "
                   "its own collectives.")

    def measure(self, results: Results) -> Schedules | None:
        if not has_rows(results, "schedule"):
            return None
        jobs = results.schedule.groupby("job")
        return Schedules([pipeline_of(results, job, jobs.get_group(job)) for job in list(jobs.groups)[:MOST_JOBS]],
                         len(jobs))

    def draw(self, run: Schedules) -> list[Content]:
        longest = max(pipeline.drawing.span_ns for other in self.runs for pipeline in other.shown)
        return [*(tag("div", one.heading, schedule_picture(one.drawing, longest), note(one.remarks), class_="whole")
                  for one in run.shown), left_out(run.jobs - len(run.shown))]
