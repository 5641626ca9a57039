"""What a run tells a newcomer: what holds it back, and what a slip on the command line may have meant."""

import pytest

from helpers.outside import EXAMPLES, scenario


def test_what_ifs_are_ranked_in_the_summary(shop):
    words = ["run", "--scenario", EXAMPLES / "oversubscription.yml"]
    said = shop(*words, "--what-if", ranks=2).stdout
    assert "Critical path   " in said and "nothing to change for scale-up" in said
    assert said.index("What if") < said.index("twice the fabric's bandwidth") < said.index("no latency")
    assert "no latency" not in shop(*words, "--what-if=fabric,jitter").stdout
    assert "leave out --until" in shop.refusal(*words, "--what-if", "--until", "1us")
    assert "faster" in shop.refusal(*words, "--what-if", "faster")


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_summary_names_a_slow_npu(shop, ranks):
    path = shop.write("s.yml", scenario({"stragglers": [{"npu": 5, "slowdown": 1.25}]}))
    assert "Slowest NPU   5 computes 25% longer" in shop("run", "--scenario", path, ranks=ranks).stdout
    faster = shop("run", "--scenario", path, "--set", "jobs.0.stragglers.0.slowdown=0.8")
    assert "for 80% of their speed, give 1.25" in faster.stderr


@pytest.mark.parametrize("words, hint", [
    (["s.yml"], "put --scenario in front; see 'orrery run --help'"),
    (["--scenario", "s.yml", "--set", "network.bandwidth=1GB/s"], "under network.topology"),
    (["--scenario", "s.yml", "--set", "jobs.0.phases.0.stragglers=[]"], "A job has one of that name")])
def test_a_slip_gets_a_hint(shop, words, hint):
    shop.write("s.yml", scenario())
    assert hint in shop.refusal("run", *words)
