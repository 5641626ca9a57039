"""The steps of `training` jobs, and their memory."""

from dataclasses import dataclass, field

from ..figures import has_rows, job_name
from ..palette import WAITING, colour
from ..results import Results
from ..text import amount, duration, percent, size, three_digits
from .bars import Bar, bar_chart
from .markup import Content, table, user_name
from .section import MOST_ROWS, Section

KINDS = ("tensor", "context", "expert", "pipeline", "data")
PARTS = {"compute_ns": "Compute", **{f"{kind}_ns": f"Exposed {kind}" for kind in KINDS}, "bubble_ns": "Bubble"}
STEP_COLOURS = {**{name: colour(number) for number, name in enumerate(PARTS.values())}, "Bubble": WAITING}
STATE = {"weights_bytes": "Weights", "gradients_bytes": "Gradients", "optimizer_bytes": "Optimizer",
         "activations_bytes": "Activations"}
STATE_COLOURS = {name: colour(number) for number, name in enumerate(STATE.values())}


@dataclass(frozen=True)
class Trainings:
    rows: list[list[Content]] = field(default_factory=list)
    jobs: int = 0
    steps: list[Bar] = field(default_factory=list)
    memories: list[Bar] = field(default_factory=list)


class TrainingSection(Section[Trainings]):
    anchor = "training"
    title = "Training"
    explanation = ("A step on the mean GPU, with the communication that each kind of parallelism leaves exposed. Then "
                   "the memory of a GPU in the fullest stage.")

    def measure(self, results: Results) -> Trainings | None:
        if not has_rows(results, "training"):
            return None
        run = Trainings(jobs=len(results.training))
        for job in results.training.head(MOST_ROWS).to_dict("records"):
            name = job_name(results, job["job"])
            run.rows.append([user_name(f"{job['model']} on {job['gpu']}"),
                             three_digits(job["tokens_per_second_per_gpu"]), percent(job["mfu"]),
                             f"{three_digits(job['days'])} for {amount(job['tokens'])}"])
            run.steps.append(Bar(name, {part: job[key] for key, part in PARTS.items()}, duration(job["step_ns"])))
            stages = results.stages[results.stages.job == job["job"]]
            fullest = stages.loc[stages[list(STATE)].sum(axis=1).idxmax()]
            verdict = "of" if job["memory_bytes"] <= job["capacity_bytes"] else "does not fit in"
            run.memories.append(Bar(name, {part: fullest[key] for key, part in STATE.items()},
                                    size(job["memory_bytes"]),
                                    f"stage {fullest.stage}; {verdict} {size(job['capacity_bytes'])}"))
        return run

    def draw(self, run: Trainings) -> list[Content]:
        longest = max(bar.length for other in self.runs for bar in other.steps)
        largest = max(bar.length for other in self.runs for bar in other.memories)
        return [table(["Model", "Tokens/s a GPU", "MFU", "Days, for tokens"], run.rows, run.jobs),
                bar_chart(run.steps, longest, STEP_COLOURS, duration),
                bar_chart(run.memories, largest, STATE_COLOURS, size)]
