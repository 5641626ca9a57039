"""What `orrery plan` takes, on one core and on two."""
import shutil
import statistics
from typing import Iterator

import pandas as pd

from .figures import Figure
from .runner import BenchError, Runner

QUESTIONS = {
    "Llama 3 70B on 256 H100s": "--model llama3-70b --gpu h100 --gpus 256 --global-batch 512 --sequence 8192",
    "Qwen3 235B on 256 H100s": "--model qwen3-235b-a22b --gpu h100 --gpus 256 --global-batch 512 --sequence 4096",
    "Llama 3 70B served on 64 H100s": "--model llama3-70b --precision fp8 --gpu h100 --gpus 64 --input-tokens 2000 "
                                      "--output-tokens 200 --first-token 1s --each-token 30ms",
}


def searches(runner: Runner) -> Iterator[Figure]:
    def seconds_on(question: str, cores: int) -> float:
        # A search would go on from the one before.
        shutil.rmtree(runner.folder / f"plan-{cores}", ignore_errors=True)
        words = [str(runner.program), "plan", *question.split(), f"--jobs={cores}", f"--output=plan-{cores}"]
        return runner.once(words, runner.folder).seconds

    for name, question in QUESTIONS.items():
        rounds = [[seconds_on(question, cores) for cores in (1, 2)] for _ in range(max(runner.options.repeats, 1))]
        one, two = (statistics.median(times[i] for times in rounds) for i in (0, 1))
        first, second = (pd.read_csv(runner.folder / f"plan-{cores}/plans.csv") for cores in (1, 2))
        if not first.equals(second):
            raise BenchError(f"{name}: the plans on one core and on two differ")
        counts = ", ".join(f"{count} {status}" for status, count in first.status.value_counts().items())
        yield Figure(name, two, "s on two cores", f"{one / two:.2f} times as fast as one; {counts}")
