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


def measured_runs(path: Path | None, option: str) -> pd.DataFrame | None:
    """A stack is named as in `dgxc/hopper`."""
    if path is None:
        print(f"  left out, since it needs {option}")
        return None
    table = pd.read_csv(path)
    return table.assign(generation=table["stack"].str.split("/").str[-1])


def orrery_on(runner: Runner, command: str, runs: pd.DataFrame, *words: str) -> None:
    runs.to_csv(runner.folder / "runs.csv", index=False)
    launcher = runner.launcher(max(runner.options.ranks))
    runner.once([*launcher, str(runner.program), command, "runs.csv", *words], runner.folder)


def predicted_by(runner: Runner, command: str, runs: pd.DataFrame, *words: str) -> pd.DataFrame:
    """The last of `words` is the option that names the table to write."""
    orrery_on(runner, command, runs, *words, "predicted.csv")
    return pd.read_csv(runner.folder / "predicted.csv")


def fit(runner: Runner, runs: pd.DataFrame, name: str, start: str = "first-guess") -> None:
    orrery_on(runner, "calibrate", runs, "--software", start, "--output", f"{name}.yml")


def predict(runner: Runner, runs: pd.DataFrame, *words: str) -> pd.DataFrame:
    predicted = predicted_by(runner, "predict", runs, *words, "--output").predicted_step_seconds.to_numpy()
    return runs.assign(predicted=predicted, error=100 * abs(predicted / runs.step_seconds - 1))


def without_each_model(runner: Runner, table: pd.DataFrame) -> pd.DataFrame:
    """As a user would calibrate, from a default that has not seen the model either."""
    predicted = []
    for (generation, model), runs in table.groupby(["generation", "model"]):
        others = table[(table.generation == generation) & (table.model != model)]
        fit(runner, others, "default")
        for stack in sorted(set(runs["stack"]) & set(others["stack"])):
            fit(runner, others[others["stack"] == stack], "own", "default.yml")
            predicted.append(predict(runner, runs[runs["stack"] == stack], "--software", "own.yml"))
    return pd.concat(predicted)


def without_each_source(runner: Runner, table: pd.DataFrame) -> pd.DataFrame:
    predicted = []
    for (generation, source), runs in table.groupby(["generation", "source"]):
        fit(runner, table[(table.generation == generation) & (table.source != source)], "default")
        predicted.append(predict(runner, runs, "--software", "default.yml"))
    return pd.concat(predicted)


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
    if (table := measured_runs(runner.options.runs, "--runs")) is None:
        return
    by_model, by_source = without_each_model(runner, table), without_each_source(runner, table)
    plot({"Its model left out": by_model, "Its source left out": by_source}, runner.folder / "step-errors.png")
    yield mean_error("model left out, dense", by_model[by_model.experts == 1])
    yield mean_error("model left out, experts", by_model[by_model.experts > 1])
    for model, runs in by_model[by_model.experts > 1].groupby("model"):
        yield mean_error(f"model left out, {model}", runs)
    yield mean_error("source left out", by_source)
    yield Figure("source left out, each alike", by_source.groupby("source").error.mean().mean(), "% mean error")
    yield regret("best layout, model left out", by_model)
    yield regret("best layout, source left out", by_source)
    shipped = predict(runner, table)
    yield mean_error("shipped defaults", shipped)
    for stack, runs in table.groupby("stack"):
        fit(runner, runs, "own", runs.generation.iloc[0])
        errors = [each[each["stack"] == stack].error.mean() for each in (by_model, by_source, shipped)]
        yield Figure(f"fitted, {stack}", predict(runner, runs, "--software", "own.yml").error.mean(), "% mean error",
                     "{} runs; {:.1f}% without the model, {:.1f}% without the source, {:.1f}% by default".format(
                         len(runs), *errors))


def shipped_profiles(runner: Runner) -> Iterator[Figure]:
    """Fits the profiles of profiles/software, into the output folder."""
    if (table := measured_runs(runner.options.runs, "--runs")) is None:
        return
    parts = {str(name): runs for name, runs in table.groupby("generation")}
    parts |= {name: table[table["stack"] == stack] for name, stack in STACK_PROFILES.items()}
    for name, runs in parts.items():
        fit(runner, runs, name)
        yield mean_error(name, predict(runner, runs, "--software", f"{name}.yml"))
