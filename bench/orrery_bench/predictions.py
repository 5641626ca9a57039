"""How far `predict` is from measured steps, on models and sources that its profile was not fitted to."""
from pathlib import Path
from typing import Iterator

import pandas as pd

from .figures import Figure
from .runner import Runner

#: Runs that differ in nothing else are layouts of one task.
TASK = ["stack", "gpu", "model", "layers", "heads", "gpus", "global_batch", "sequence", "precision"]
LAYOUT = ["tp", "pp", "cp", "ep", "micro_batch"]
#: Shipped beside the defaults.
STACK_PROFILES = {"megatron-ampere": "korthikanti-2022/ampere", "nemo-hopper": "dgxc/hopper"}


def orrery_on(runner: Runner, command: str, runs: pd.DataFrame, *words: str) -> None:
    runs.to_csv(runner.folder / "runs.csv", index=False)
    launcher = runner.launcher(max(runner.options.ranks))
    runner.once([*launcher, str(runner.program), command, "runs.csv", *words], runner.folder)


def with_errors(runner: Runner, runs: pd.DataFrame) -> pd.DataFrame:
    predicted = pd.read_csv(runner.folder / "predicted.csv").predicted_step_seconds.to_numpy()
    return runs.assign(predicted=predicted, error=100 * abs(predicted / runs.step_seconds - 1))


def fit(runner: Runner, runs: pd.DataFrame, name: str) -> None:
    orrery_on(runner, "calibrate", runs, "--software", "first-guess", "--output", f"{name}.yml")


def predict(runner: Runner, runs: pd.DataFrame, *words: str) -> pd.DataFrame:
    orrery_on(runner, "predict", runs, *words, "--output", "predicted.csv")
    return with_errors(runner, runs)


def left_out(runner: Runner, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs as predicted without their model, and without their source. The former start from the latter's
    profile, since the shipped ones have seen every run."""
    by_model, by_source = [], []
    for _, runs in table.groupby("stack"):
        first = runs.iloc[0]
        fit(runner, table[(table.generation == first.generation) & (table.source != first.source)], "others")
        by_source.append(predict(runner, runs, "--software", "others.yml"))
        if runs.model.nunique() > 1:
            orrery_on(runner, "calibrate", runs, "--software", "others.yml", "--holdout",
                      "--predictions", "predicted.csv")
            by_model.append(with_errors(runner, runs))
    return pd.concat(by_model), pd.concat(by_source)


def regret(name: str, runs: pd.DataFrame) -> Figure:
    tasks = [task for _, task in runs.groupby(TASK) if len(task[LAYOUT].drop_duplicates()) >= 3]
    lost = pd.Series([100 * (task.step_seconds[task.predicted.idxmin()] / task.step_seconds.min() - 1)
                      for task in tasks])
    return Figure(name, lost.mean(), "% slower than the best", f"{len(tasks)} tasks; at worst {lost.max():.0f}%")


def mean_error(name: str, runs: pd.DataFrame) -> Figure:
    return Figure(name, runs.error.mean(), "% mean error", f"{len(runs)} runs; at worst {runs.error.max():.0f}%")


def plot(panels: dict[str, pd.DataFrame], path: Path) -> None:
    from matplotlib.figure import Figure as Page

    page = Page(figsize=(5.5 * len(panels), 4.6), constrained_layout=True)
    sources = sorted({source for runs in panels.values() for source in runs.source})
    for panel, (title, runs) in zip(page.subplots(1, len(panels), sharey=True), panels.items()):
        for number, source in enumerate(sources):
            own = runs[runs.source == source]
            panel.semilogx(own.step_seconds, 100 * (own.predicted / own.step_seconds - 1), "osD^vP*Xp"[number % 9],
                           markersize=3.5, alpha=0.7, label=source)
        panel.axhline(0, color="grey", linewidth=0.5)
        panel.set(title=f"{title}: {runs.error.mean():.1f}%", xlabel="measured step (s)")
    page.axes[0].set_ylabel("predicted, over measured (%)")
    page.axes[-1].legend(fontsize="small", ncols=2)
    page.savefig(path, dpi=80)


def against_measurements(runner: Runner) -> Iterator[Figure]:
    if runner.options.runs is None:
        print("  left out, since it needs --runs")
        return
    table = pd.read_csv(runner.options.runs)
    table["generation"] = table["stack"].str.split("/").str[-1]
    by_model, by_source = left_out(runner, table)
    plot({"Its model left out": by_model, "Its source left out": by_source}, runner.folder / "step-errors.png")
    yield mean_error("model left out, dense", by_model[by_model.experts == 1])
    yield mean_error("model left out, experts", by_model[by_model.experts > 1])
    yield mean_error("source left out", by_source)
    yield Figure("source left out, each alike", by_source.groupby("source").error.mean().mean(), "% mean error")
    yield regret("best layout, model left out", by_model)
    yield regret("best layout, source left out", by_source)
    shipped = predict(runner, table)
    yield mean_error("shipped defaults", shipped)
    for stack, runs in table.groupby("stack"):
        fit(runner, runs, "own")
        errors = [each[each["stack"] == stack].error.mean() for each in (by_model, by_source, shipped)]
        yield Figure(f"fitted, {stack}", predict(runner, runs, "--software", "own.yml").error.mean(), "% mean error",
                     "{} runs; {:.1f}% without the model, {:.1f}% without the source, {:.1f}% by default".format(
                         len(runs), *errors))


def shipped_profiles(runner: Runner) -> Iterator[Figure]:
    """Fits the profiles of profiles/software, into the output folder."""
    if runner.options.runs is None:
        print("  left out, since it needs --runs")
        return
    table = pd.read_csv(runner.options.runs)
    parts = {str(name): runs for name, runs in table.groupby(table["stack"].str.split("/").str[-1])}
    parts |= {name: table[table["stack"] == stack] for name, stack in STACK_PROFILES.items()}
    for name, runs in parts.items():
        fit(runner, runs, name)
        yield mean_error(name, predict(runner, runs, "--software", f"{name}.yml"))
