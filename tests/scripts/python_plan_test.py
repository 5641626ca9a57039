import inspect
import json
import os
import re

import numpy as np
import pandas as pd
import pytest

import orrery
from orrery.api.written_yaml import from_yaml
from orrery.values import as_yaml
from helpers.outside import MARKUP, same_results

pytestmark = pytest.mark.usefixtures("notebook")

TRAINING = {"model": "llama3-1b", "gpu": "h100", "gpus": 8, "global_batch": 8, "sequence": 1024}


def study(**job):
    training = {"model": "llama3-1b", "global-batch": 8, "sequence": 1024}
    return {"machine": {"preset": "dgx-h100", "gpus": 8}, "jobs": [{"training": training, **job}]}


def test_it_returns_what_the_command_writes_on_any_ranks(shop):
    shop("plan", *(f"--{name.replace('_', '-')}={value}" for name, value in TRAINING.items()), "--output=plan")
    for plan in (orrery.plan(**TRAINING), orrery.plan(**TRAINING, ranks=3)):
        pd.testing.assert_frame_equal(plan.table, pd.read_csv("plan/plans.csv"))
        assert plan.megatron == (shop / "plan/megatron.txt").read_text()
    results = orrery.run(plan.best)
    assert same_results(results, orrery.run("plan/best.yml")) and os.listdir() == ["plan"]
    assert results.training.step_ns[0] == pytest.approx(1e9 * plan.table.step_seconds[0], abs=1)
    assert plan.best["jobs"][0]["training"]["tensor-parallel"] == plan.table["tensor-parallel"][0]


def test_every_option_is_a_keyword(shop):
    options = set(re.findall(r"--([a-z-]+)", shop("plan", "--help").stdout)) - {"help", "mpi", "set"}
    assert {name.replace("-", "_") for name in options} <= set(inspect.signature(orrery.plan).parameters)


def test_a_dicts_best_scenario_runs_from_anywhere(shop, monkeypatch):
    shop.write("a model.json", json.dumps({
        "model_type": "llama", "num_hidden_layers": 4, "hidden_size": 1024, "intermediate_size": 4096,
        "num_attention_heads": 8, "vocab_size": 32000}))
    plan = orrery.plan(study(name=MARKUP), settings={"jobs.0.training.model": "a model.json"},
                       pin={"tensor-parallel": np.array([2, 4]), "recompute": "none"}, headroom=0.1, launcher="env")
    searched = plan.table[plan.table.given == 0]
    assert set(searched["tensor-parallel"]) == {2, 4} and set(searched.recompute) == {"none"}
    assert os.listdir() == ["a model.json"] and "--num-layers 4\n" in plan.megatron
    monkeypatch.chdir("/")
    assert list(orrery.run(plan.best).jobs["name"]) == [MARKUP]


def test_serving_has_no_arguments_for_megatron():
    plan = orrery.plan(model="llama3-1b", gpu="h100", gpus=8, input_tokens={"mean": 200}, output_tokens=4,
                       first_token="1s", each_token="20ms", pin={"tensor-parallel": 8, "disaggregated": False},
                       finalists=1, backend="analytical", output="plan")
    assert plan.megatron is None and plan.best["jobs"][0]["serving"]["requests"]["input"] == {"mean": 200}
    assert orrery.run(plan.best).serving.good_share[0] >= 0.9 and os.path.exists("plan/plans.csv")


def test_an_output_keeps_the_search_of_a_dict(shop):
    first = orrery.plan(study(), output="plan")
    trials = (shop / "plan/trials.jsonl").read_text()
    assert orrery.plan(study(), output="plan").table.equals(first.table)
    assert (shop / "plan/trials.jsonl").read_text() == trials
    with pytest.raises(orrery.OrreryError, match="left no results"):
        orrery.plan(study(), output="plan", launcher="true")


def test_messages_name_no_temporary_file():
    with pytest.raises(orrery.OrreryError, match="memory") as caught:
        orrery.plan(**{**TRAINING, "model": "llama3-405b"})
    assert caught.value.exit_code == 2
    with pytest.raises(orrery.OrreryError, match=r"^scenario\['jobs'\]\[0\]\['step'\]: "):
        orrery.plan(study(step=1))
    with pytest.warns(orrery.OrreryWarning, match="'jitter' is 1") as warnings:
        orrery.plan(study(jitter=1), finalists=1, pin={"tensor-parallel": 8})
    assert {warning.filename for warning in warnings} == {__file__}
    assert not any(os.environ["TMPDIR"] in str(warning.message) for warning in warnings)


def test_the_programs_yaml_keeps_its_text():
    values = from_yaml('a: [1, 0.5, true, null, "null", "7", 1.10, 010, no, 1e3, 2:1, {b: 5%}]')["a"]
    assert values == [1, 0.5, True, None, "null", "7", "1.10", "010", "no", "1e3", "2:1", {"b": "5%"}]
    assert from_yaml(as_yaml(values)) == values
