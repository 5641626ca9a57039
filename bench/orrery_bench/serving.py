"""What serving costs to simulate, and how far `predict` is from measured runs on layouts that it has not seen."""
from pathlib import Path
from typing import Iterator

import pandas as pd

from .figures import Figure
from .predictions import fit, measured_runs, predicted_by
from .runner import Runner

LARGE = Path(__file__).parents[1] / "large"
LAYOUT = ["model", "mode", "tp", "pp", "attention_dp", "moe_ep"]
TIMES = {"tpot_ms": "Time for each token", "ttft_ms": "Time to the first token"}


def minute_of_traffic(runner: Runner) -> Iterator[Figure]:
    for path in runner.options.steps or sorted(LARGE.glob("serving-*.yml")):
        one, two = runner.on_one_and_two(path.stem, path, "--backend", "flow")
        yield Figure(path.stem, one.cost.seconds, "s on flow",
                     f"{one.cost.mebibytes:.0f} MiB; {one.finish_ns / 1e9:.0f} s simulated; "
                     f"two ranks are {one.cost.seconds / two.cost.seconds:.2f} times as fast")


def with_errors(runs: pd.DataFrame, predicted: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(**{f"{time}_error": 100 * (predicted[f"predicted_{time}"].to_numpy() / runs[time] - 1)
                          for time in TIMES})


def predict(runner: Runner, runs: pd.DataFrame, *words: str) -> pd.DataFrame:
    return with_errors(runs, predicted_by(runner, "predict", runs, *words, "--output"))


def errors(name: str, runs: pd.DataFrame) -> Iterator[Figure]:
    has_experts = runs.model.str.contains(r"deepseek|-a\d+b")
    for kind, own in (("dense", runs[~has_experts]), ("experts", runs[has_experts])):
        if len(own) > 0:
            sizes = own.tpot_ms_error.abs()
            yield Figure(f"{name}, {kind}", sizes.mean(), "% mean error, TPOT",
                         f"{len(own)} runs; at worst {sizes.max():.0f}%")
    sizes = runs.ttft_ms_error.abs()
    yield Figure(name, sizes.median(), "% median error, TTFT", f"a tenth are beyond {sizes.quantile(0.9):.0f}%")


def without_each_layout(runner: Runner, table: pd.DataFrame) -> pd.DataFrame:
    """The fits start from `first-guess`, since the shipped defaults have seen the runs."""
    predicted = []
    for _, runs in table.groupby("stack"):
        words = "--software", "first-guess", "--holdout", "--predictions"
        predicted.append(with_errors(runs, predicted_by(runner, "calibrate", runs, *words)))
    return pd.concat(predicted)


def has_kin(runs: pd.DataFrame) -> pd.Series:
    """Whether its model was measured in another layout too, under the same release."""
    layouts = runs[LAYOUT].fillna(1).astype(str).agg(" ".join, axis=1)
    return layouts.groupby([runs["stack"], runs.model, runs.version.fillna("")]).transform("nunique") > 1


def plot(runs: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure as Page

    page = Page(figsize=(11, 4.8), constrained_layout=True)
    for panel, (time, title) in zip(page.subplots(1, len(TIMES)), TIMES.items()):
        for marker, (stack, own) in zip("osD^vP", runs.groupby("stack")):
            panel.loglog(own[time], own[time] * (1 + own[f"{time}_error"] / 100), marker, markersize=3, alpha=0.6,
                         label=stack)
        panel.plot(ends := (runs[time].min(), runs[time].max()), ends, color="grey", linewidth=0.5)
        panel.set(title=title, xlabel="measured (ms)", ylabel="predicted (ms)")
    page.axes[0].legend(fontsize="small")
    page.savefig(path, dpi=80)


def against_measurements(runner: Runner) -> Iterator[Figure]:
    if (table := measured_runs(runner.options.serving_runs, "--serving-runs")) is None:
        return
    left_out = without_each_layout(runner, table)
    left_out.to_csv(runner.folder / "left-out.csv", index=False)
    plot(left_out, runner.folder / "serving-errors.png")
    yield from errors("layout left out", left_out)
    yield from errors("with kin", left_out[has_kin(left_out)])
    yield from errors("without kin", left_out[~has_kin(left_out)])
    for stack, runs in left_out.groupby("stack"):
        yield from errors(f"left out, {stack}", runs)
    yield from errors("shipped profiles", predict(runner, table))
    yield from errors("shipped for the GPU alone", predict(runner, table.drop(columns=["framework", "version"])))


def shipped_profiles(runner: Runner) -> Iterator[Figure]:
    """Fits the profiles of profiles/serving, into the output folder."""
    if (table := measured_runs(runner.options.serving_runs, "--serving-runs")) is None:
        return
    for generation, of_generation in table.groupby("generation"):
        fit(runner, of_generation, str(generation))
        for stack, runs in of_generation.groupby("stack"):
            name = str(stack).replace("/", "-")
            fit(runner, runs, name, f"{generation}.yml")
            yield from errors(name, predict(runner, runs, "--software", f"{name}.yml"))
