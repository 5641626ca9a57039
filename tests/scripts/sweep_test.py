import json
import os
import pty
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from matplotlib.image import imread

import orrery
from orrery.sweeps import plots
from helpers.outside import ASTRA_SIM, EXAMPLES, MARKUP, SOURCE, same_results, scenario

STEPS = ["sweep", "--scenario", "study.yml", "--vary"]


@pytest.fixture(autouse=True)
def study(shop):
    shop.write("study.yml", scenario())


def endless(shop):
    """Its second point would take minutes."""
    shop.write("study.yml", scenario({"phases": [{"collective": "all-to-all", "size": "1GB"}]}))
    return [*STEPS, "backend=analytical,flit"]


def launcher(shop, script):
    shop.write("launch", "#!/bin/bash\n" + script)
    (shop / "launch").chmod(0o755)
    return ["--launcher", "./launch"]


def test_each_row_is_the_run_that_it_names(shop):
    done = shop(*STEPS, "network.topology.oversubscription=1,4", "--vary", "backend=analytical,packet", "--seed", 3)
    rows = shop.rows()
    assert [(row["network.topology.oversubscription"], row["backend"], row["status"]) for row in rows] == [
        (ratio, backend, "ok") for ratio in "14" for backend in ("analytical", "packet")]
    edited = json.loads(scenario())
    edited["network"]["topology"]["oversubscription"] = 4
    alone = orrery.load(shop.simulate(json.dumps(edited), "--backend=packet", "--seed=3"))
    assert same_results(alone, orrery.load(shop / "sweep" / rows[3]["results"]))
    assert int(rows[3]["finish_ns"]) == alone.npus.finish_ns.max() > int(rows[1]["finish_ns"])
    assert int(rows[3]["step_mean_ns"]) == alone.jobs.step_mean_ns[0]
    assert float(rows[3]["exposed_comm_share"]) == pytest.approx(1 - 30_000 / alone.jobs.finish_ns[0])
    assert (rows[2]["drops"], rows[3]["drops"]) == ("", "0")
    assert "[4/4]" in done.stderr and "4 ok" in done.stdout
    assert len(np.unique(imread(shop / "sweep/finish.png").reshape(-1, 4), axis=0)) > 50


def test_prices_give_a_cost_and_its_plot(shop):
    words = [*STEPS, "network.topology.spines=1,4", "--vary", "seed=1,2"]
    shop(*words, "--set", "bill={prices: {switch: 100}, power: {optic: 2W}}")
    assert [[float(row[name]) for name in ("switches", "cost", "power_w", "bisection_GBps")]
            for row in shop.rows()[::2]] == [[3, 300, 8, 1], [6, 600, 32, 4]]
    assert len(np.unique(imread(shop / "sweep/cost.png").reshape(-1, 4), axis=0)) > 50
    shop(*words)
    assert "cost" not in shop.rows()[0] and not (shop / "sweep/cost.png").exists()


def test_a_launcher_gives_the_same_table(shop):
    words = ["sweep", *ASTRA_SIM, "--vary", "network.bandwidth.1=25,50", "--with", "network.latency.1=2000,1000",
             "--vary", "system.all-reduce-implementation=[ring, ring],[direct, direct]"]
    shop(*words, "--output", "plain")
    shop(*words, "--launcher", "mpirun -np 3", "--jobs", 2)
    for plain, launched in zip(shop.rows("plain/results.csv"), shop.rows(), strict=True):
        assert (plain.pop("ranks"), launched.pop("ranks")) == ("1", "3")
        assert {**plain, "wall_seconds": 0} == {**launched, "wall_seconds": 0}
    assert len({row["finish_ns"] for row in shop.rows()}) == 4


def test_points_run_side_by_side(shop):
    waits_for_the_other = 'touch $$.started; until (($(ls *.started | wc -l) == 2)); do sleep 0.01; done; exec "$@"'
    shop(*STEPS, "seed=1,2", *launcher(shop, waits_for_the_other), "--jobs", 2, "--timeout", 60)
    assert [row["status"] for row in shop.rows()] == ["ok", "ok"]


def test_what_is_done_is_skipped_until_an_input_changes(shop):
    shop(*STEPS, "jobs.0.steps=1,2", "--vary", "seed=1")
    first = shop.rows()
    (shop / "study.yml").touch()
    assert "2 already done, 1 ok" in shop("sweep", "--scenario=study.yml", "--vary=seed=1",
                                          "--vary=jobs.0.steps=1..3").stdout
    assert shop.rows()[:2] == first

    (shop / "sweep" / first[0]["results"]).write_text("damaged")
    assert "1 ok, 1 already done" in shop(*STEPS, "jobs.0.steps=1,2", "--vary", "seed=1").stdout
    shop.write("study.yml", scenario({"phases": [{"compute": "1us"}]}))
    shop(*STEPS, "jobs.0.steps=2", "--vary", "seed=1")
    assert [row["finish_ns"] for row in shop.rows()] == ["2000"]
    (kept,) = (shop / "sweep/superseded").glob("*2-*.h5")
    assert orrery.load(kept).jobs.finish_ns[0] == int(first[1]["finish_ns"])
    assert not (shop / "sweep/busiest-link.png").exists()


def test_a_stored_folder_of_format_one_opens_and_is_taken_up(shop):
    shutil.copytree(SOURCE / "tests/fixtures/sweep-1", shop / "sweep")
    assert "2 runs" in shop("report", "sweep").stdout
    assert "1 run" in shop("report", "sweep", "--only=backend=packet").stdout
    assert "260 µs" in (shop / "report.html").read_text() and "182 µs" not in (shop / "report.html").read_text()

    # Another program made its points, so they run again, under the same names.
    stored = shop.rows()
    shutil.copy(SOURCE / "tests/fixtures/format-1/study.yml", shop.folder)
    assert "2 ok" in shop(*STEPS, "backend=analytical,packet").stdout
    assert [row["results"] for row in shop.rows()] == [row["results"] for row in stored]
    assert set(shop.rows()[0]) >= set(stored[0])
    kept = sorted((shop / "sweep/superseded").iterdir())
    assert [str(orrery.load(path).npus.finish_ns.max()) for path in kept] == [row["finish_ns"] for row in stored]


def test_a_changed_trace_counts_as_a_changed_input(shop):
    shutil.copytree(EXAMPLES / "astra-sim/traces", shop / "traces")
    words = ["sweep", *ASTRA_SIM, "--workload-configuration", "traces/training", "--vary", "comm-scale=1"]
    shop(*words)
    assert "1 already done" in shop(*words).stdout
    shutil.copy(shop / "traces/training.4.et", shop / "traces/training.7.et")
    assert "1 ok" in shop(*words).stdout


def test_an_input_edited_during_a_run_is_not_trusted(shop):
    edits = launcher(shop, '"$@"; sleep 0.02; echo >> study.yml')
    shop(*STEPS, "seed=1", *edits)
    assert "1 ok" in shop(*STEPS, "seed=1").stdout


def test_it_carries_on_past_failed_points(shop):
    errors = shop.refusal(*STEPS, "jobs.0.npus=4,9,8", "--launcher", "mpirun -np 2", code=1)
    assert "1 of 3 points failed" in errors and "npus=9" in errors and "mpirun" not in errors
    rows = shop.rows()
    assert [row["status"] for row in rows] == ["ok", "failed", "ok"]
    assert "--set jobs.0.npus" in rows[1]["error"] and rows[1]["finish_ns"] == ""
    assert (shop / "sweep/finish.png").exists()

    assert shop.refusal(*STEPS, "jobs.0.npu=4,8").count("nearest known one is 'npus'") == 1
    assert shop.rows() == rows


def test_crashes_and_slow_points_are_failures(shop):
    assert "ended by signal 9" in shop.refusal(*STEPS, "seed=1", *launcher(shop, "kill -9 $$"), code=1)
    assert "left no results" in shop.refusal(*STEPS, "seed=1", "--launcher", "true", code=1)
    assert "raise --timeout" in shop.refusal(*endless(shop), "--timeout", 2, code=1)
    assert [row["status"] for row in shop.rows()] == ["ok", "failed"]


def test_a_stop_ends_the_runs_and_keeps_the_finished_points(shop):
    words = [*endless(shop), *launcher(shop, 'echo $$ >> ids; exec "$@"')]
    terminal, screen = pty.openpty()
    with subprocess.Popen([shop.program, *words], cwd=shop.folder, stdout=screen, stderr=screen) as sweep:
        try:
            while sweep.poll() is None and not ((shop / "ids").exists() and (shop / "ids").read_text().count("\n") > 1):
                time.sleep(0.01)
            assert "another sweep is using it" in shop.refusal(*words)
        finally:
            sweep.send_signal(signal.SIGTERM)
    assert sweep.returncode == 4
    assert b"[###############               ] 1 running" in os.read(terminal, 1 << 16)
    assert [row["status"] for row in shop.rows()] == ["ok", "not run"]
    assert not any(os.path.exists(f"/proc/{process}") for process in (shop / "ids").read_text().split())


def test_users_text_stays_text(shop):
    shop.write("study.yml", scenario({"npus": 4}, {"name": "=cmd()", "npus": 4}))
    names = ["=1+1", json.dumps(MARKUP, ensure_ascii=False), "_../../up"]
    shop(*STEPS, "seed=1,2", "--vary", "jobs.1.steps=1", "--vary", "jobs.0.name=" + ",".join(names))
    rows = shop.rows()
    assert [row["jobs.0.name"] for row in rows[:3]] == ["'=1+1", *names[1:]]
    assert int(rows[0]["jobs.=cmd().finish_ns"]) * 3 == pytest.approx(int(rows[0]["jobs.=1+1.finish_ns"]), abs=3)
    assert orrery.load(shop / "sweep" / rows[1]["results"]).jobs["name"][0] == MARKUP
    assert sorted(os.listdir(shop.folder)) == ["study.yml", "sweep"]


def test_ns3_keys_vary_and_their_logs_are_left_out(shop):
    shop.write("ns3.txt", f"TOPOLOGY_FILE {EXAMPLES / 'two-leaves.txt'}\nFCT_OUTPUT_FILE fct.txt\nCC_MODE 1\n")
    done = shop("sweep", *ASTRA_SIM, "--network-configuration", "ns3.txt", "--comm-scale", 0.001, "--set",
                "system.all-reduce-implementation=ring", "--vary", "network.CC_MODE=1,3,12")
    assert len({row["finish_ns"] for row in shop.rows()[:2]}) == 2 and not (shop / "fct.txt").exists()
    assert done.stderr.count("CC_MODE 12 has no rate control") == 1


def test_bad_usage_is_refused_before_anything_runs(shop):
    (shop / "mine").mkdir()
    shop.write("mine/results.csv", "precious")
    for words, mention in [(["--seed", 1], "also varied"), (["--checkpoint", "state"], "single run"),
                           (["--launcher", "absent-launcher"], "not a program"), (["--jobs", 0], "from 1"),
                           (["--output", "mine"], "would be lost"), (["--output", "table.csv"], "names a folder")]:
        assert mention in shop.refusal(*STEPS, "seed=1", *words)
    assert "--launcher 'mpirun" in shop.refusal(*STEPS, "seed=1", ranks=2)
    assert not (shop / "sweep").exists()


def test_plots_have_a_line_for_the_second_key_and_a_panel_for_the_rest():
    samples = np.arange(3 * 2 * 2 * 2, dtype=float).reshape(3, 2, 2, 2)
    scales = [plots.Scale("leaves", ["1", "2", "4"]), plots.Scale("backend", ["a", "b"]), plots.Scale("k", ["x", "y"])]
    left, right = plots._draw(samples, scales, "Time", "").axes
    assert (left.get_title(), left.get_xlabel(), right.get_legend().get_title().get_text()) == (
        "k = x", "leaves", "backend")
    assert list(right.containers[1][0].get_ydata()) == list(samples[:, 1, 1].mean(axis=1))
