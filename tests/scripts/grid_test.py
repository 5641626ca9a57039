import random

import pytest

from orrery import OrreryError
from orrery.report.serving_charts import throughput_chart
from orrery.serving import PER_GPU, PER_USER
from orrery.sweeps import grid
from orrery.sweeps.serving_plot import draw_serving_plot
from orrery.sweeps.table import as_text
from orrery.throughput import curves_of


def axes(*texts):
    return grid.read_axes([("--with", text[1:]) if text[0] == "+" else ("--vary", text) for text in texts])


def test_any_list_of_yaml_values_comes_apart_as_it_was_joined():
    dice = random.Random(1)

    def value(depth):
        inner = [value(depth + 1) for _ in range(dice.randrange(3 - depth))]
        return dice.choice([f"{dice.randrange(99)}us", "2:1", "it's", '"a,]b"', "'c'',{'", f"[{', '.join(inner)}]",
                            "{" + ",".join(f"k: {item}" for item in inner) + "}"])

    for _ in range(300):
        values = list(dict.fromkeys(value(0) for _ in range(5)))
        text = "a.b=" + dice.choice([",", " , "]).join(values)
        assert [point["a.b"] for point in grid.points_of(axes(text))] == values


def test_axes_multiply_and_followers_keep_step():
    given = axes("a.n=1..3", "+b.n=x,y,z", "scenario=one/a.yml,two/b.yml")
    assert grid.points_of(given)[3] == {"a.n": "2", "b.n": "y", "scenario": "two/b.yml"}
    assert grid.titles_of(given)[2:4] == ["a.n=2, b.n=y, scenario=a", "a.n=2, b.n=y, scenario=b"]
    assert grid.titles_of(axes("jobs.0.steps=1", "jobs.1.steps=2", "network.latency.0=3")) == [
        "jobs.0.steps=1, jobs.1.steps=2, latency.0=3"]


def test_a_whole_is_set_before_its_parts():
    assert grid.arguments_of({"network.topology.leaves": "2", "network.topology": "{}", "seed": "'1'"}) == [
        "--seed=1", "--set=network.topology={}", "--set=network.topology.leaves=2"]


@pytest.mark.parametrize("texts, mention", [
    (["a.b"], "not a key and its values"), (["a.b=1,,2"], "not a key and its values"), (["a.b=[1,2"], "brackets"),
    (["a.b=1,1"], "twice"), (["a.b=1", "a.b=2"], "twice"), (["a.b=1,2", "+c.d=1"], "as many values"),
    (["leaves=1"], "whole path"), (["a.b=3..1"], "falls"), (["a.b=1..1000", "c.d=1..1000"], "limit")])
def test_bad_lists_are_refused(texts, mention):
    with pytest.raises(OrreryError, match=mention):
        axes(*texts)


def test_formulas_become_text_and_numbers_stay_numbers():
    assert list(map(as_text, ["=1+1", "\t@x", "-2+3", "-2.5", "a=b"])) == ["'=1+1", "'\t@x", "'-2+3", "-2.5", "a=b"]


def test_keys_that_change_together_are_each_named():
    given = axes("a.precision=fp8,fp8", "+a.npus=7,8")
    assert grid.titles_of(given) == ["precision=fp8, npus=7", "precision=fp8, npus=8"]
    assert {place.key for place in grid.places_of(given)} == {"precision / npus"}


@pytest.mark.parametrize("texts, is_joined", [
    (["a.n=1,2"], True), (["a.rate=100Gb/s,0.4T"], True), (["a.p=fp8,bf16"], False), (["a.n=1,2", "+a.m=4,3"], False)])
def test_only_one_numeric_key_gives_a_line(texts, is_joined):
    curves = curves_of(zip(grid.places_of(axes(*texts)), [{PER_USER: n, PER_GPU: n} for n in (1, 2)]))
    assert ('class="series"' in throughput_chart(curves).source) == is_joined
    assert (draw_serving_plot(curves, "", []).axes[0].lines[0].get_linestyle() == "-") == is_joined
