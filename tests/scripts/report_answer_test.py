"""The sentences that open a report, and the labels of runs side by side."""

import re

import pytest

import orrery
from orrery import text
from orrery.report.answer import answer
from orrery.report.digest import digest_of
from orrery.report.markup import join
from orrery.report.names import Source, names_of
from orrery.report.settings import settings_of
from helpers.outside import ASTRA_SIM, EXAMPLES, SOURCE, scenario
from viewer import NARROW

FIXTURES = SOURCE / "tests/fixtures"
TRAINING = ("machine: {preset: dgx-h100, gpus: 8}\n"
            "jobs: [{training: {model: llama3-1b, sequence: 1024, global-batch: 8, tokens: 1T}}]")


def computing(time, **keys):
    return scenario({"phases": [{"compute": time}], **keys})


def labels(*paths):
    names = names_of([Source(path.stem) for path in paths],
                     [settings_of(orrery.load(path, []).configuration) for path in paths])
    return [name.label for name in names]


def test_a_step_is_told_with_its_parts_and_its_busiest_link(shop, viewer):
    # At a byte a nanosecond, 30 KB take as long as three of the computes.
    phases = [{"compute": "10us"}, {"flows": "shift", "size": "30KB"}]
    shop.simulate(scenario({"phases": phases}), "--backend=analytical", "--set=network.topology.latency=0")
    step, parts, flows, link = viewer.report(shop, "results.h5", width=NARROW)
    assert step == "A step of the job “train” on 8 NPUs takes 40 µs on average, over 3 steps."
    assert parts == "A step is 75% waiting for communication and 25% compute."
    assert flows == "Half of its flows end within 30 µs, and 99% within 30 µs."
    assert link.endswith("is sending for 75% of the run.")
    assert viewer.texts(".tiles b")[:3] == ["40 µs", "75%", "120 µs"]
    assert "orrery run --what-if" in viewer.text("#overview")


def test_a_model_that_does_not_fit_is_said_so_and_does_not_win(shop, viewer):
    large = orrery.load(shop.simulate(TRAINING, "--set=jobs.0.training.gpu={like: h100, memory: 4GiB}", output="a.h5"))
    step, memory, *_ = viewer.report(shop, "a.h5")
    days = 1e12 / (8 * 1024) * large.jobs.finish_ns[0] / 1e9 / 86400
    assert step.endswith(f"takes {text.duration(large.jobs.finish_ns[0])}, which makes {days:.3g} days for 1 trillion "
                         "tokens.")
    assert re.fullmatch(r"As laid out, llama3-1b does not fit in memory: a GPU would need .+ and has 4 GiB\.", memory)
    slow = orrery.load(shop.simulate(TRAINING, "--set=jobs.0.training.recompute=full", output="b.h5"))
    assert slow.jobs.finish_ns[0] > large.jobs.finish_ns[0]
    winner, excluded, _ = viewer.report(shop, "a.h5", "b.h5")
    assert "recompute=full” can be ranked" in winner
    assert excluded == "Not counted: 1 run is too large for the GPUs' memory."


def test_a_shorter_step_of_fewer_tokens_does_not_win(shop, viewer):
    small, large = (orrery.load(shop.simulate(TRAINING, f"--set=jobs.0.training.global-batch={batch}",
                                              output=f"{batch}.h5")).jobs.finish_ns[0] for batch in (8, 32))
    assert small < large < 4 * small
    best, rest, _ = viewer.report(shop, "8.h5", "32.h5")
    assert f"“global-batch=32” has the most tokens a second for each GPU: {4 * 1024 / large * 1e9:,.0f}." in best
    assert rest.endswith(f"({round(100 * (1 - large / (4 * small)), 1):g}% less).")


def test_runs_are_ranked_with_their_margins_and_the_cause(shop, viewer):
    for time in ("30us", "10us", "12us"):
        shop.simulate(computing(time), output=f"{time}.h5")
    assert viewer.report(shop, "30us.h5", "10us.h5", "12us.h5", width=NARROW) == [
        "Of the 3 runs, “compute=10us” has the shortest step: 10 µs.",
        "Next comes “compute=12us” with 12 µs (20% more), and last “compute=30us” with 30 µs (3 times).",
        "The largest difference is in compute: 10 µs of the shortest step, and 30 µs of the longest."]
    viewer.open(shop / "report.html")
    assert viewer.column("Against the best") == ["3 times", "best", "20% more"]
    assert viewer.report(shop, "10us.h5", "10us.h5") == [
        "The 2 runs are within 0.1% of each other in the time of a step: 10 µs.", "A step of “10us” is 100% compute."]


def test_a_cheaper_loser_is_mentioned(shop, viewer):
    for price, time in ((100, "10us"), (60, "11us")):
        shop.simulate(computing(time), f"--set=bill.prices.npu={price}", output=f"{price}.h5")
    assert viewer.report(shop, "100.h5", "60.h5")[2].endswith("has the lowest cost: 480 against 800.")


def test_a_run_that_was_cut_short_says_so_and_does_not_win(shop, viewer):
    study = scenario({"name": "first", "npus": 4}, {"name": "second", "npus": 4})
    shop.simulate(study, output="whole.h5")
    shop.simulate(study, "--until=5us", output="begun.h5")
    assert viewer.report(shop, "begun.h5")[:2] == [
        "No step of the job “first” on 4 NPUs (one of 2 jobs) ended.",
        "The run was cut short at 5 µs, so its figures cover only part of the work."]
    winner, excluded, _ = viewer.report(shop, "begun.h5", "whole.h5")
    assert winner.startswith("Only “whole” can be ranked") and excluded == "Not counted: 1 run is cut short."
    assert "nothing ranks them" in viewer.report(shop, "begun.h5", "begun.h5")[0]


def test_times_from_an_overloaded_link_are_doubted_and_do_not_win(shop, viewer):
    for backend in ("analytical", "flow"):
        shop("run", "--scenario", EXAMPLES / "oversubscription.yml", f"--backend={backend}", f"--output={backend}.h5")
    assert viewer.report(shop, "analytical.h5")[1].startswith("The times are too short")
    assert viewer.report(shop, "analytical.h5", "flow.h5")[0].startswith("Only “backend=flow” can be ranked")


@pytest.mark.parametrize("name", ["format-1/packet", "format-4/training", "format-4/serving", "format-4/layers"])
def test_results_of_earlier_releases_have_an_answer(shop, viewer, name):
    assert 3 <= len(viewer.report(shop, FIXTURES / f"{name}.h5", width=NARROW)) <= 4
    assert {"time", "training"} & set(viewer.unfolded) and "critical-path" not in viewer.sections()


def test_labels_name_what_was_changed_and_not_what_follows_from_it(shop):
    def run(name, *words):
        return shop.simulate(scenario(), *words, output=f"{name}.h5")

    usual, again, wider = run("usual"), run("again"), run("wider", "--set=network.topology.leaves=4")
    assert labels(usual, wider) == ["leaves=2", "leaves=4"]
    assert labels(usual, again) == ["usual", "again"]
    assert labels(usual, again, wider) == ["leaves=2 (usual)", "leaves=2 (again)", "leaves=4"]
    other = run("other", "--backend=flow", "--set=network.topology.oversubscription=2",
                "--set=system.endpoint-delay=10")
    assert labels(usual, other) == ["backend=congestion, oversubscription=1", "backend=flow, oversubscription=2"]
    assert labels(usual, run("much", "--backend=flow", "--seed=4", "--comm-scale=2", "--set=jobs.0.steps=1")) == [
        "usual", "much"]


def test_labels_of_traces_have_the_units_of_their_files(shop):
    for rate in (25, 50):
        shop("run", *ASTRA_SIM, f"--set=network.bandwidth=[200,{rate}]", f"--output={rate}.h5")
    assert labels(shop / "25.h5", shop / "50.h5") == [f"dimensions.1.bandwidth={rate} GiB/s" for rate in (25, 50)]


@pytest.mark.parametrize("slowdown, is_named", [(1.25, True), (1.01, False)])
def test_a_straggler_that_matters_is_named(shop, slowdown, is_named):
    results = orrery.load(shop.simulate(computing("10us", stragglers=[{"npu": 5, "slowdown": slowdown}])))
    opening = re.sub("<.*?>", "", join(answer(digest_of(results))).source)
    assert ("The slowest is NPU 5" in opening) == ("computes 25% longer than the median" in opening) == is_named


def test_labels_have_one_unit_and_no_keys_that_a_run_lacks(shop):
    def run(name, *settings):
        return shop.simulate(computing("10us"), *(f"--set={setting}" for setting in settings), output=f"{name}.h5")

    base = run("base", "network.topology.bandwidth=50GB/s", "network.topology.latency=500ns")
    slow = run("slow", "network.topology.bandwidth=200Gb/s", "network.topology.latency=2us",
               "jobs.0.stragglers=[{npu: 5, slowdown: 1.25}]")
    assert labels(base, slow) == ["bandwidth=400 Gb/s, latency=500 ns, no stragglers",
                                  "bandwidth=200 Gb/s, latency=2000 ns, stragglers: npu 5, slowdown 1.25"]
    bare, full = (settings_of({"scenario": {"seed": 1, **keys}}) for keys in ({}, {"mice": {"load": "5%"}}))
    assert [name.label for name in names_of([Source("a"), Source("b")], [bare, full])] == ["load not set", "load=5%"]
