import re

import pytest

from helpers.outside import EXAMPLES
from helpers.schemas import Schema

KINDS = sorted(path.stem for path in (EXAMPLES / "starters").glob("*.yml"))
SCHEMA = "orrery.schema.json"


@pytest.mark.parametrize("kind", KINDS)
def test_a_starter_runs_and_finds_its_schema(shop, kind):
    (shop / "study").mkdir()
    assert shop("init", kind, "--output", "study/first.yml").stderr == ""
    text = (shop / "study/first.yml").read_text()
    schema = Schema((shop / "study" / re.match(r"# yaml-language-server: \$schema=(.*)", text)[1]).read_text())
    # What its comments suggest works too.
    suggested = re.sub(r"# ([\w-]+: [{\[])", r"\1", text)
    assert suggested != text
    for version in (text, suggested):
        schema.accepts(version)
        done = shop("run", "--progress=none", "--scenario", shop.write("study.yml", version))
        assert "Simulated time" in done.stdout and done.stderr == ""
    for section in re.findall(r"orrery keys ([\w.-]+)", text):
        shop("keys", section)


def test_the_default_is_training_and_one_rank_writes_it(shop):
    assert shop("init", ranks=2).stdout.count("orrery run --scenario scenario.yml") == 1
    assert sorted(path.name for path in shop.folder.iterdir()) == [SCHEMA, "scenario.yml"]
    assert "training:" in (shop / "scenario.yml").read_text()
    assert "exists already" in shop.refusal("init", ranks=2)


def test_it_replaces_nothing(shop):
    shop.write("scenario.yml", "mine")
    (shop / "link.yml").symlink_to("nowhere")
    for output in ("scenario.yml", "link.yml"):
        assert f"{output}: exists already" in shop.refusal("init", "--output", output)
    assert sorted(path.name for path in shop.folder.iterdir()) == ["link.yml", "scenario.yml"]

    shop("init", "--output=a.yml")
    assert shop("init", "--output=b.yml").stderr == ""
    shop.write(SCHEMA, "{}")
    assert f"renew it with 'orrery schema > {SCHEMA}'" in shop("init", "--output=c.yml").stderr
    assert (shop / "scenario.yml").read_text() == "mine" and (shop / SCHEMA).read_text() == "{}"


def test_bad_usage_writes_nothing(shop):
    assert "collectives,serving,training" in shop.refusal("init", "trainig")
    assert "create its folder" in shop.refusal("init", "--output=absent/study.yml")
    assert "is the name of the schema" in shop.refusal("init", "--output", SCHEMA)
    assert list(shop.folder.iterdir()) == []
