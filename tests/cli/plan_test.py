"""`orrery plan`, as a user runs it."""

import json
import math
import os
import shutil
import signal
import subprocess

import h5py
import pytest

from helpers.outside import MARKUP, SOURCE, wait_for

SMALL = ["--model", "llama3-1b", "--gpu", "h100", "--gpus", 8, "--global-batch", 16, "--sequence", 1024]
FILES = ("plans.csv", "best.yml", "megatron.txt")
DEGREES = ("tensor-parallel", "context-parallel", "pipeline-parallel", "data-parallel")


def files_of(folder):
    return [(folder / name).read_text() for name in FILES]


def first_of(shop, table, column):
    with h5py.File(shop / "results.h5") as file:
        return file[table][column][0]


def megatron_options(shop):
    return dict((line.split(" ") + [None])[:2] for line in (shop / "plan/megatron.txt").read_text().splitlines())


def test_the_best_layout_runs_and_takes_what_the_table_says(shop):
    said = shop("plan", *SMALL).stdout
    rows = shop.rows("plan/plans.csv")
    assert f"Layouts         {len(rows)}: " in said and "ruled out by a bound" in said
    steps = [float(row["step_seconds"]) for row in rows if row["status"] == "simulated"]
    assert steps == sorted(steps) and rows[0]["status"] == "simulated"
    assert all(float(row["bound_seconds"]) > steps[0] for row in rows if row["status"] == "ruled out")
    assert len({tuple(row.values())[2:11] for row in rows}) == len(rows)
    for row in rows:
        tensor, context, stages, replicas = (int(row[key]) for key in DEGREES)
        assert tensor * context * stages * replicas == 8 and 16 % (replicas * int(row["micro-batch"])) == 0

    assert shop("run", "--scenario", "plan/best.yml").stderr == ""
    assert first_of(shop, "training", "step_ns") == round(steps[0] * 1e9)
    # No step can beat the GPUs' peak: 6 operations for each of 1.24 billion weights and each token.
    assert steps[0] > 6 * 1.23e9 * 16 * 1024 / (8 * 989e12)


def test_the_plan_is_the_same_on_any_workers(shop):
    shop("plan", *SMALL, "--jobs", 1, "--output", "one")
    shop("plan", *SMALL, "--jobs", 3, "--output", "three")
    shop("plan", *SMALL, "--launcher", "mpirun -np 2", "--output", "ranks")
    assert files_of(shop / "one") == files_of(shop / "three") == files_of(shop / "ranks")


def test_pins_hold_and_megatron_gets_the_same_layout(shop):
    shop("plan", *SMALL, "--model", "{like: qwen3-30b-a3b, layers: 6, dense-layers: 1}", "--pin", "pipeline-parallel=2",
         "--pin", "virtual_stages=2", "--pin", "precision=bf16,fp8", "--set", "jobs.0.training.recompute=full",
         "--finalists", 1)
    rows = shop.rows("plan/plans.csv")
    assert {(row["pipeline-parallel"], row["virtual-stages"], row["recompute"]) for row in rows} == {("2", "2", "full")}
    assert {row["precision"] for row in rows if row["status"] == "simulated"} == {"bf16", "fp8"}
    options = megatron_options(shop)
    assert options["--tensor-model-parallel-size"] == rows[0]["tensor-parallel"]
    assert options["--expert-model-parallel-size"] == rows[0]["expert-parallel"]
    assert options["--micro-batch-size"] == rows[0]["micro-batch"]
    assert options["--pipeline-model-parallel-layout"] == "Et|tt|tt|tL"
    assert (options["--num-experts"], options["--moe-layer-freq"]) == ("128", "[0,1,1,1,1,1]")
    assert options["--recompute-granularity"] == "full"
    assert ("--fp8-format" in options) == (rows[0]["precision"] == "fp8")


def test_a_scenario_keeps_its_files_and_neighbours_and_has_its_layout_compared(shop):
    (shop / "study").mkdir()
    shop.write("study/mine.yml", "{format: 1, training: {step-overhead: 1s}}")
    shop.write("study/s.yml", json.dumps({"machine": {"preset": "dgx-a100", "gpus": 16}, "jobs": [
        {"name": "other", "npus": 8, "phases": [{"collective": "all-to-all", "size": "1MB"}]},
        {"name": MARKUP, "training": {"model": "llama3-1b", "software": "mine.yml", "sequence": 1024, "global-batch": 8,
                                      "tensor-parallel": 8, "recompute": "full"}}]}, ensure_ascii=False))
    said = shop("plan", "--scenario", "study/s.yml", "--finalists", 1).stdout
    given, = (row for row in shop.rows("plan/plans.csv") if row["given"] == "1")
    assert f"Your layout     has rank {given['rank']}" in said
    shop("run", "--scenario", "study/s.yml", "--backend", "flow")
    assert first_of(shop, "training", "step_ns") == round(float(given["step_seconds"]) * 1e9)
    shop("run", "--scenario", "plan/best.yml")
    assert 1e9 < first_of(shop, "training", "step_ns") < float(given["step_seconds"]) * 1e9
    with h5py.File(shop / "results.h5") as file:
        assert list(file["jobs/name"].asstr()) == ["other", MARKUP]


def test_a_search_that_is_stopped_goes_on(shop):
    words = ["plan", *SMALL, "--finalists", 40]
    process = subprocess.Popen(list(map(str, [shop.program, *words, "--jobs", 2])), cwd=shop.folder, text=True,
                               stderr=subprocess.PIPE, start_new_session=True)
    journal = shop / "plan/trials.jsonl"
    wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 2)
    os.killpg(process.pid, signal.SIGINT)
    # Its standard error closes only when the workers have gone too.
    assert "the same command goes on" in process.communicate(timeout=240)[1] and process.returncode == 4
    assert not (shop / "plan/plans.csv").exists()
    with journal.open("a") as file:
        file.write('{"format":1,"quest')

    assert "from an earlier run" in shop(*words).stdout
    shop(*words, "--output", "unbroken")
    assert files_of(shop / "plan") == files_of(shop / "unbroken")
    lines = journal.read_text()
    shop(*words, "--jobs", 1)
    assert journal.read_text() == lines and not (shop / "plan/superseded").exists()


def test_a_stored_plan_runs_and_is_kept_when_another_takes_its_folder(shop):
    stored = SOURCE / "tests/fixtures/plan-1"
    shutil.copytree(stored, shop / "plan")
    shop("run", "--scenario", "plan/best.yml")
    assert "earlier run" not in shop("plan", *SMALL, "--gpus", 4).stdout
    assert files_of(shop / "plan/superseded/1") == files_of(stored)
    assert (shop / "plan/trials.jsonl").read_text().startswith((stored / "trials.jsonl").read_text())


def test_if_nothing_fits_it_says_what_would(shop):
    words = ["plan", *SMALL, "--model", "llama3-70b", "--finalists", 1]
    message = shop.refusal(*words)
    # 16 bytes for each of 70.6 billion weights are 131 GiB on each of 8 GPUs.
    assert "the smallest needs 13" in message and "fit on 16 GPUs, or on h200, with 140 GiB each" in message
    shop(*words, "--gpus", 16, "--pin", "tensor-parallel=8")
    assert "without the pin of zero" in shop.refusal(*words, "--gpus", 32, "--global-batch", 32, "--pin", "zero=0",
                                                     "--pin", "pipeline-parallel=1")


def test_serving_gets_the_most_goodput_that_any_layout_has(shop):
    words = ["plan", "--model", "llama3-8b", "--gpu", "h100", "--gpus", 4, "--input-tokens", 2000, "--output-tokens", 8,
             "--first-token", "400ms", "--each-token", "25ms", "--pin", "max-tokens=2048"]
    shop(*words, "--finalists", 2)
    shop(*words, "--exhaustive", "--output", "all")
    best, rows = shop.rows("plan/plans.csv")[0], shop.rows("all/plans.csv")
    assert best == rows[0] and any(row["prefill.replicas"] for row in rows)
    assert all(float(row["goodput_per_gpu"] or 0) <= float(row["ceiling_per_gpu"]) for row in rows)
    assert not (shop / "plan/megatron.txt").exists()

    shop("run", "--scenario", "plan/best.yml")
    assert first_of(shop, "serving", "goodput_per_gpu") == pytest.approx(float(best["goodput_per_gpu"]), rel=1e-5)
    assert first_of(shop, "serving", "good_share") >= 0.9
    shop("run", "--scenario", "plan/best.yml", "--set", f"jobs.0.serving.requests.rate={1.1 * float(best['rate'])}/s")
    assert first_of(shop, "serving", "good_share") < 0.9
    assert "for each token, even for one request at a time" in shop.refusal(*words, "--each-token", "100us")


def test_the_rate_of_a_serving_plan_holds_in_a_long_run(shop):
    said = shop("plan", "--model", "llama3-8b", "--gpu", "h100", "--gpus", 1, "--input-tokens", 1000, "--output-tokens",
                20, "--first-token", "2s", "--pin", "max-tokens=8192", "--rate", "6000/min").stdout
    assert f"100 a second need about {math.ceil(100 / float(shop.rows('plan/plans.csv')[0]['rate']))} GPUs" in said
    assert shop("run", "--scenario", "plan/best.yml", "--set", "jobs.0.serving.requests.count=40000").stderr == ""
    assert first_of(shop, "serving", "good_share") >= 0.9


def test_a_serving_scenario_is_compared_with_its_own_cache(shop):
    shop.write("s.yml", json.dumps({"machine": {"preset": "dgx-h100", "gpus": 8}, "jobs": [{"npus": 1, "serving": {
        "model": "llama3-1b", "cache-tokens": 1100, "requests": {"clients": 4, "input": 1000, "output": 8},
        "objectives": {"first-token": "200ms"}}}]}))
    assert "Your layout     has rank" in shop("plan", "--scenario", "s.yml", "--finalists", 1).stdout
    rows = shop.rows("plan/plans.csv")
    given, = (float(row["goodput_per_gpu"]) for row in rows if row["given"] == "1")
    assert given < 0.7 * float(rows[0]["goodput_per_gpu"])


def test_settings_of_a_layout_bind_the_search_and_the_scenario_alike(shop):
    shop.write("s.yml", json.dumps({"machine": {"preset": "dgx-h100", "gpus": 8}, "jobs": [{"training": {
        "model": "llama3-1b", "sequence": 1024, "global-batch": 8, "tensor-parallel": 2}}]}))
    shop("plan", "--scenario", "s.yml", "--finalists", 1, "--pin", "precision=fp8",
         "--set", "jobs.0.training.pipeline-parallel=2", "--set", "jobs.0.training.stage-layers=[13,3]")
    given, = (row for row in shop.rows("plan/plans.csv") if row["given"] == "1")
    assert [given[key] for key in (*DEGREES, "precision", "remark")] == ["2", "1", "2", "2", "fp8", ""]
    assert megatron_options(shop)["--pipeline-model-parallel-layout"] == "E" + "t" * 13 + "|tttL"


@pytest.mark.parametrize("words, complaint", [
    (["--pin", "tensor-parallel=3"], "--pin: 'tensor-parallel' is 3; give a number that divides the 8 GPUs"),
    (["--pin", "tensor-paralel=2"], "the nearest known one is 'tensor-parallel'"),
    (["--pin", "precision=bf16,fp9"], "--pin: 'precision' is 'fp9'"),
    (["--pin", "zero"], "write it like micro-batch=1,2"),
    (["--pin", "zero=1", "--pin", "zero=2"], "is pinned twice"),
    (["--pin", "sequence=1,2"], "is a part of the question"),
    (["--pin", "model.layers=1,2"], "is a part of the question"),
    (["--model", "lama"], "--model: 'model' is 'lama'"),
    (["--gpu", "h10"], "did you mean 'h100'?"),
    (["--gpus", 17], "no layout divides both the job's GPUs and its batch"),
    (["--first-token", "1s"], "is for serving, and another option is for training"),
    (["--attainment", "99%"], "--attainment: is for serving"),
    (["--job", "x"], "--job: 'x' is no job"),
    (["--launcher", "no-such-launcher"], "is not a program on PATH"),
    (["--output", "/dev/null/plan"], "cannot be made a folder")])
def test_bad_requests_get_one_clear_error(shop, words, complaint):
    assert complaint in shop.refusal("plan", *SMALL, *words)
    assert not (shop / "plan/plans.csv").exists()
