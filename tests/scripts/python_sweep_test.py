import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orrery
from helpers.outside import MARKUP, SOURCE, endless_scenario, same_results, scenario

pytestmark = pytest.mark.usefixtures("notebook")

STUDY = json.loads(scenario())
RATIO = "network.topology.oversubscription"


def test_the_table_is_the_commands_and_leads_to_each_run(shop, capsys):
    shop("sweep", "--scenario", shop.write("study.yml", scenario()), f"--vary={RATIO}=1,4",
         "--vary=backend=analytical,packet", "--seed=3")
    expected = pd.read_csv("sweep/results.csv")
    table = orrery.sweep(STUDY, {RATIO: np.array([1, 4]), "backend": ("analytical", "packet")}, seed=3, ranks=2, jobs=2)
    own = ["ranks", "wall_seconds", "results", "error"]
    pd.testing.assert_frame_equal(table.drop(columns=own), expected.drop(columns=own))
    assert list(table.columns) == list(expected.columns) and set(table.ranks) == {2} and set(table.error) == {""}
    assert same_results(orrery.load(table.results[3]), orrery.run(STUDY, settings={RATIO: 4}, backend="packet", seed=3))
    assert sorted(os.listdir()) == ["study.yml", "sweep"] and "[4/4]" in capsys.readouterr().err


def test_keys_in_a_tuple_keep_step_and_values_stay_the_callers(capsys):
    steps = [(MARKUP, ("ring", "ring")), ("1..3", ("direct", "direct")), ("=a,b", ("ring", "direct"))]
    keys = ("jobs.0.name", "system.all-reduce-implementation")
    table = orrery.sweep(STUDY, {keys: steps, "comm_scale": (scale for scale in [2.0])}, progress=False)
    assert list(zip(table[keys[0]], table[keys[1]])) == steps and list(table.comm_scale) == [2] * 3
    assert [orrery.load(path).jobs["name"][0] for path in table.results] == [name for name, _ in steps]
    assert table.finish_ns.nunique() > 1 and capsys.readouterr() == ("", "")


def test_an_output_is_a_sweeps_folder_that_is_taken_up_again(shop, capsys):
    first = orrery.sweep(STUDY, {"jobs.0.steps": [1, 2]}, output="study")
    assert (shop / "study/step.png").exists() and "2 runs" in shop("report", "study").stdout
    more = orrery.sweep(STUDY, {"jobs.0.steps": range(1, 4)}, output=shop / "study")
    assert "of which 2 already done" in capsys.readouterr().err and more[:2].equals(first)
    changed = orrery.sweep(json.loads(scenario({"phases": [{"compute": "1us"}]})), {"jobs.0.steps": [2]},
                           output="study")
    assert list(changed.finish_ns) == [2000] and shop.rows("study/results.csv")[0]["finish_ns"] == "2000"

    shop("sweep", "--scenario", shop.write("study.yml", scenario()), "--set=seed=1", "--vary=backend=flow")
    orrery.sweep("study.yml", {"backend": ["flow"]}, settings={"seed": 1}, output="sweep")
    assert "of which 1 already done" in capsys.readouterr().err


def test_failed_points_are_rows_and_a_warning_unless_all_fail():
    with pytest.warns(orrery.OrreryWarning) as caught:
        table = orrery.sweep(json.loads(scenario({"jitter": 1})), {"jobs.0.npus": [4, 9, 8]})
    assert list(table.status) == ["ok", "failed", "ok"] and pd.isna(table.results[1]) and pd.isna(table.finish_ns[1])
    jitter, failure = (str(warning.message) for warning in caught)
    assert jitter.startswith("scenario['jobs'][0]['jitter']") and jitter.endswith("(2 points)")
    assert failure == f"1 of 3 points failed\n  npus=9:\n    {table.error[1]}" and caught[0].filename == __file__
    with pytest.raises(orrery.OrreryError, match=r"2 of 2 points failed\n.*more:\n +scenario\['sed'\]: ") as error:
        orrery.sweep({**STUDY, "sed": 1}, {"backend": ["flow", "packet"]})
    assert error.value.exit_code == 2
    with pytest.raises(orrery.OrreryError, match="more than 0.2 s"):
        orrery.sweep(json.loads(endless_scenario()), {"seed": [1]}, timeout=0.2)
    assert os.listdir() == [] and len(os.listdir(os.environ["TMPDIR"])) == 1


@pytest.mark.parametrize("vary, kind, mention", [
    ({}, orrery.OrreryError, "is empty"), ({"seed": []}, orrery.OrreryError, "no values"),
    ({"backend": "flow"}, TypeError, "single value"), (["seed"], TypeError, "give a dict"),
    ({("a.b", "c.d"): [(1, 2), 3]}, orrery.OrreryError, "a tuple of 2"), ({"scenario": [STUDY]}, TypeError, "paths"),
    ({"leaves": [1]}, orrery.OrreryError, "whole path"), ({"seed": range(10**12)}, orrery.OrreryError, "limit"),
    ({"until": ["1ms"]}, orrery.OrreryError, "also varied")])
def test_bad_grids_are_refused_before_anything_is_written(vary, kind, mention):
    with pytest.raises(kind, match=mention):
        orrery.sweep(STUDY, vary, until="1s", output="study")
    assert os.listdir() == []


def test_without_an_output_the_files_last_until_python_exits(shop):
    code = (f"import orrery, os; table = orrery.sweep({STUDY}, {{'seed': [1]}}, launcher='env'); "
            "print(table.results[0], os.listdir(), len(orrery.load(table.results[0]).npus))")
    path, *rest = shop.shell(sys.executable, "-B", "-c", code, env={"PYTHONPATH": SOURCE / "scripts"}).stdout.split()
    assert rest == ["[]", "8"] and Path(path).is_relative_to(os.environ["TMPDIR"])
    assert os.listdir(os.environ["TMPDIR"]) == []


def test_threads_have_sweeps_of_their_own(shop):
    with ThreadPoolExecutor() as pool:
        tables = list(pool.map(lambda steps: orrery.sweep(STUDY, {"jobs.0.steps": [steps]}, output=str(steps)), (1, 2)))
    assert [len(orrery.load(table.results[0]).steps) for table in tables] == [1, 2]
    assert (shop / "1/step.png").read_bytes() != (shop / "2/step.png").read_bytes()
