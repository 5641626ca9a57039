"""The speed of `training` jobs, and their memory."""

from dataclasses import dataclass, field

from ..figures import has_rows, job_name
from ..palette import colour
from ..results import Results
from ..serving import Row
from ..text import amount, duration, memory_size, percent, three_digits
from .bars import Bar, bar_chart
from .markup import Content, table, tag, user_name
from .section import MOST_ROWS, Section
from .step_parts import COLOURS, NAMES

STATE = {"weights_bytes": "Weights", "gradients_bytes": "Gradients", "optimizer_bytes": "Optimizer",
         "activations_bytes": "Activations"}
FREE = "Free"
STATE_COLOURS = {**{name: colour(number) for number, name in enumerate(STATE.values())}, FREE: "#e8ebef"}


@dataclass(frozen=True)
class Trainings:
    jobs: int
    rows: list[list[Content]] = field(default_factory=list)
    steps: list[Bar] = field(default_factory=list)
    memories: list[Bar] = field(default_factory=list)


def memory_bar(results: Results, job: Row, name: str) -> Bar:
    stages = results.stages[results.stages.job == job["job"]]
    fullest = stages.loc[stages[list(STATE)].sum(axis=1).idxmax()]
    free = job["capacity_bytes"] - job["memory_bytes"]
    parts = {part: fullest[key] for key, part in STATE.items()} | {FREE: max(free, 0)}
    return Bar(name or f"Stage {fullest.stage}", parts, memory_size(job["memory_bytes"]),
               f"{'fits' if free >= 0 else 'does not fit'} in {memory_size(job['capacity_bytes'])}")


class TrainingSection(Section[Trainings]):
    anchor = "training"
    title = "Training"
    explanation = ("MFU is the share of the GPUs' peak FLOP/s that goes into the model's own operations. The days "
                   "assume that every step is like these, with no failures or checkpoints.")

    def measure(self, results: Results) -> Trainings | None:
        if not has_rows(results, "training"):
            return None
        run = Trainings(len(results.training))
        for job in results.training.head(MOST_ROWS).to_dict("records"):
            name = job_name(results, job["job"]) if len(results.jobs) > 1 else ""
            run.rows.append([user_name(f"{job['model']} on {job['gpu']}"),
                             three_digits(job["tokens_per_second_per_gpu"]), percent(job["mfu"]),
                             amount(job["tokens"]), three_digits(job["days"])])
            run.memories.append(memory_bar(results, job, name))
            # Beside the critical path, this would be nearly the same bar again.
            if not has_rows(results, "critical_path"):
                parts = {part: job[f"{key}_ns"] for key, part in NAMES.items() if f"{key}_ns" in job}
                run.steps.append(Bar(name, parts, duration(job["step_ns"])))
        return run

    def draw(self, run: Trainings) -> list[Content]:
        largest = max(bar.length for other in self.runs for bar in other.memories)
        parts: list[Content] = [
            table(["Model", "Tokens/s per GPU", "MFU", "Tokens", "Days"], run.rows, run.jobs),
            tag("div", tag("h4", "The memory of the fullest GPU"),
                bar_chart(run.memories, largest, STATE_COLOURS, memory_size))]
        if run.steps:
            longest = max(bar.length for other in self.runs for bar in other.steps)
            parts.append(tag("div", tag("h4", "A step of the average GPU, with the communication that it waits for"),
                             bar_chart(run.steps, longest, COLOURS, duration)))
        return parts
