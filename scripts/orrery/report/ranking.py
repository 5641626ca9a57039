"""The figure by which runs are ranked, and which of them count."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..serving import PER_GPU, PER_USER
from ..text import amount, duration, rough_percent, three_digits
from .digest import Digest


@dataclass(frozen=True)
class Measure:
    #: What the best run has.
    best: str
    #: What a column calls it.
    name: str
    describe: Callable[[float], str]
    #: None for a run that lacks it.
    of: Callable[[Digest], float | None]
    more_is_better: bool = False

    def ranked(self, runs: Sequence[Digest], numbers: Sequence[int]) -> list[tuple[int, float]]:
        """Those of `numbers` that have it, with their values; the best comes first."""
        values = [(number, value) for number in numbers if (value := self.of(runs[number])) is not None]
        return sorted(values, key=lambda entry: entry[1], reverse=self.more_is_better)


def against(value: float, best: float) -> str:
    """Such as `5% more`, or `3 times`."""
    if value >= 2 * best:
        return f"{three_digits(value / best)} times" if best > 0 else "more"
    return f"{rough_percent(abs(value / best - 1))} {'more' if value > best else 'less'}"


def _serving_figure(key: str) -> Callable[[Digest], float | None]:
    return lambda run: run.figures.get(key) if run.serving else None


STEP = Measure("the shortest step", "Step", duration,
               lambda run: run.job["step_mean_ns"] if run.job["steps"] and not run.serving else None)
TRAINING_RATE = Measure("the most tokens a second for each GPU", "Tokens/s per GPU", three_digits,
                        lambda run: run.training.get("tokens_per_second_per_gpu"), True)
DAYS = Measure("the shortest training", "Days to train", lambda days: f"{three_digits(days)} days",
               lambda run: run.training.get("days"))
GOODPUT = Measure("the most goodput (requests a second that meet the objectives) for each GPU", "Goodput per GPU",
                  three_digits, _serving_figure("goodput_per_gpu"), True)
SERVING_RATE = Measure("the most output tokens a second for each GPU", "Output tokens/s per GPU", three_digits,
                       _serving_figure(PER_GPU), True)
USER_RATE = Measure("the most tokens a second for each user", "Tokens/s for each user", three_digits,
                    _serving_figure(PER_USER), True)
COST = Measure("the lowest cost", "Cost", amount, lambda run: run.figures.get("cost") or None)

#: Why a run's figures cannot be set against the others'.
FLAWS: dict[str, Callable[[Digest], bool]] = {
    "cut short": lambda run: run.partial_until_ns is not None,
    "too large for the GPUs' memory": lambda run: bool(run.too_large),
    "too fast, since the analytical backend overloads a link": lambda run: run.is_overloaded}


def flaw_of(run: Digest) -> str:
    return next((flaw for flaw, applies in FLAWS.items() if applies(run)), "")


def contenders(runs: Sequence[Digest]) -> list[int]:
    """Those without a flaw; or all, if each has one."""
    return [number for number, run in enumerate(runs) if not flaw_of(run)] or list(range(len(runs)))


def measures_for(runs: Sequence[Digest]) -> list[Measure]:
    """The first ranks the contenders, and the rest are what it is traded against. Empty if they have none in common."""
    runs = [runs[number] for number in contenders(runs)]
    if all(run.serving for run in runs):
        has_goodput = all(GOODPUT.of(run) is not None for run in runs) and any(map(GOODPUT.of, runs))
        return [GOODPUT if has_goodput else SERVING_RATE, USER_RATE, COST]
    if any(run.serving for run in runs):
        return []
    if all(run.training for run in runs) and not _have_like_steps(runs):
        return [TRAINING_RATE, DAYS, COST]
    return [STEP, COST]


def _have_like_steps(runs: Sequence[Digest]) -> bool:
    """Whether a step has the same GPUs and tokens in all. If not, the shorter one may just do less."""
    tokens = [run.training["tokens_per_second_per_gpu"] * run.training["step_ns"] for run in runs]
    return len({run.job["npus"] for run in runs}) == 1 and max(tokens) <= 1.0001 * min(tokens)
