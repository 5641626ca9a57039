import random
import re
import shutil

import h5py
import numpy as np
import pytest
from selenium.webdriver.common.by import By

import orrery
from orrery import figures, text
from orrery.report import charts
from orrery.report.fabric_picture import heat
from helpers.outside import ASTRA_SIM, EXAMPLES, MARKUP, SOURCE, scenario
from viewer import NARROW, WIDE


def test_a_bubble_is_not_shown_as_communication(shop, viewer):
    model = {"layers": 4, "hidden": 10, "sequence": 100, "pipeline-parallel": 4, "micro-batches": 4, "flops": "1GF"}
    shop.simulate(scenario({"transformer": model, "npus": 4}), "--set=jobs.0.phases=null",
                  "--set=network.topology.bandwidth=10000GB/s")
    shop("report", "results.h5")
    viewer.open(shop / "report.html")
    shares = dict(map(reversed, re.findall(r"([\d.]+)% (compute|pipeline bubble|waiting)", viewer.text(".answer"))))
    assert shares.keys() == {"compute", "pipeline bubble"}
    assert float(shares["pipeline bubble"]) == pytest.approx(300 / 7, abs=0.6)
    widths = viewer.widths("#time .bar")
    assert widths["Pipeline bubble"] / sum(widths.values()) == pytest.approx(3 / 7, abs=0.01)


def test_every_section_tells_what_happened(shop, viewer):
    phases = [{"compute": "30us"}, {"collective": "all-reduce", "size": "8KB"},
              {"flows": "incast", "to": 6, "size": "20KB"}]
    job = {"phases": phases, "stragglers": [{"npu": 5, "slowdown": 1.5}]}
    results = orrery.load(shop.simulate(scenario(job), "--backend=packet", ranks=2))
    shop("report", "results.h5")
    viewer.open(shop / "report.html")

    assert text.duration(results.jobs.finish_ns[0]) in viewer.text("#overview")
    widths = viewer.widths("#time .bar")
    assert widths["Compute"] / sum(widths.values()) == pytest.approx(
        results.npus.compute_ns.mean() / results.jobs.finish_ns[0], abs=0.01)
    assert viewer.text("#steps tbody").startswith(f"train 8 3 {text.duration(results.jobs.step_mean_ns[0])}")
    assert viewer.text("#stragglers tbody") == "NPU 5 train +50% 0%"
    assert f"{results.collectives.bus_bandwidth[0]:.3g} GB/s" in viewer.text("#collectives")
    assert viewer.all("#fabric tbody")[1].text.startswith("leaf 1 → npu 6")
    on_top = viewer.all("#fabric .links path")[-1]
    assert on_top.get_attribute("textContent").startswith("npu 6 and leaf 1")
    assert on_top.get_attribute("stroke") == heat(results.links.busy_ns.max() / results.jobs.finish_ns[0])
    assert len(viewer.all("#fabric circle")) == results.node_roles["count"].sum()
    assert viewer.text("#flows tbody").startswith(f"train 21 {text.duration(results.flow_summary.p50_ns[0])}")
    assert "Rank 1" in viewer.text("#ranks") and "Lookahead 100 ns" in viewer.text("#ranks")
    viewer.all("nav a")[-1].click()
    assert viewer.browser.execute_script("return scrollY") > 1000
    viewer.open(shop / "report.html", NARROW)


def test_each_collective_stands_against_its_bound(shop, viewer):
    phases = [{"collective": "all-reduce", "size": "8MB"}, {"collective": "barrier"},
              {"collective": "scatter", "size": "8MB"}]
    results = orrery.load(shop.simulate(scenario({"phases": phases}, system={"algorithm": "auto"})))
    shop("report", "results.h5")
    viewer.open(shop / "report.html")
    bars = viewer.all("#collectives .bars")[1].find_elements(By.CSS_SELECTOR, ".bar")
    widths = [[part.rect["width"] for part in bar.find_elements(By.TAG_NAME, "i")] for bar in bars]
    rows = results.algorithms.sort_values("time_ns", ascending=False)
    assert list(rows.kind) == ["all-reduce", "scatter", "barrier"]
    multiples = [sum(parts) / widths[0][0] for parts in widths]
    assert multiples == pytest.approx(list(rows.time_ns / rows.bound_ns), rel=0.02)
    assert len(widths[1]) == 1
    assert f"{rows.algorithm.iloc[0]}; at best 14 ms" in viewer.text("#collectives")
    viewer.open(shop / "report.html", NARROW)


def test_planes_racks_sites_and_the_bill_are_shown(shop, viewer):
    topology = {"planes": 2, "adapters-per-server": 2, "sites": {"count": 2, "distance": "10km", "bandwidth": "400G"}}
    results = orrery.load(shop.simulate(scenario(
        {"steps": 1}, machine={"preset": "gb200-nvl72", "gpus": 288}, network={"backend": "flow", "topology": topology},
        bill={"prices": {"gateway": 1500}})))
    shop("report", "results.h5")
    viewer.open(shop / "report.html")
    assert [len(viewer.all(f"#fabric rect.{kind}")) for kind in ("site", "rack", "plane")] == [2, 4, 4]
    for label in ("49 µs apart", "in 2 planes", "2 NPUs each", "9 trays each", "site 1"):
        assert label in viewer.text("#fabric")
    tips = [line.get_attribute("textContent") for line in viewer.all("#fabric .links path")]
    assert all(len(set(re.findall(r"plane \d", tip))) <= 1 for tip in tips)
    assert "gateway 2 3 thousand" in viewer.text("#bill") and "3 thousand" in viewer.text("#overview")
    assert text.bit_rate(results.bill_summary.bisection_GBps[0]) == "400 Gb/s"
    viewer.open(shop / "report.html", NARROW)


def test_what_has_nothing_to_show_is_left_out(shop, viewer):
    shop.simulate(scenario({"steps": 1, "phases": [{"compute": "1us"}]}), output="computes.h5")
    viewer.report(shop, "computes.h5")
    assert viewer.unfolded == ["overview", "critical-path"] and viewer.sections()[2:] == ["time", "bill", "ranks"]
    shop.simulate(scenario({"phases": [{"flows": "shift", "size": 100}]}), output="sends.h5")
    viewer.report(shop, "computes.h5", "sends.h5")
    assert not {"collectives", "stragglers", "schedule", "what-ifs"} & set(viewer.sections())
    assert viewer.texts("#flows h3") == viewer.texts("#fabric h3") == viewer.texts("#overview td b")[1:]


def test_a_stage_with_more_work_is_no_straggler(shop, viewer):
    job = {"model": "llama3-1b", "gpu": "h100", "sequence": 512, "global-batch": 8, "pipeline-parallel": 2}
    study, words = scenario({"training": job, "steps": 1}), ["--set=jobs.0.phases=null", "--backend=analytical"]
    compute = orrery.load(shop.simulate(study, *words, output="even.h5")).npus.compute_ns
    assert compute.max() > 1.05 * compute.median()
    shop.simulate(study, *words, "--set=jobs.0.stragglers=[{npu: 1, slowdown: 3}]", output="slow.h5")
    viewer.report(shop, "even.h5", "slow.h5")
    (card,) = viewer.texts("#stragglers article")
    assert "slowdown 3" in card and viewer.text("#stragglers tbody").startswith("NPU 1 ")


def test_markup_in_names_stays_text(shop, viewer):
    name = "{}" + MARKUP[:108]
    phases = [{"collective": "all-reduce", "size": "8KB", "name": name}, {"flows": "shift", "size": 100},
              {"compute": "1us", "jitter": "5%", "name": "x" * 5000 + "\u202e\x1b"}]
    file_name = "<img src=x onerror=alert(1)>.h5"
    shop.write("<i>.json", '{"<script>alert(2)</script>": 1}')
    shop.simulate(scenario({"name": name, "phases": phases, "npus": 4}, {"name": "{} {0}", "npus": 4},
                           system={"file": "<i>.json"}), output=file_name)
    for files in ([file_name], [file_name, file_name]):
        shop("report", *files)
        viewer.open(shop / "report.html")
        assert viewer.all("script, img, article b") == []
        assert viewer.browser.title in ("Orrery report: " + file_name[:-3], "Orrery report: 2 runs")
        for section in ("overview", "critical-path", "time", "steps", "stragglers", "flows"):
            assert name in viewer.text(f"#{section}"), section
        assert name[:40] in viewer.text("#collectives")
        assert "<i>.json:1: '<script>alert(2)</script>'" in viewer.text(".warning")
        assert "\\u202e\\x1b" in viewer.text("#steps")
    for own in (name, "plain"):
        shop.simulate(scenario({"name": own}), output=f"{len(own)}.h5")
    viewer.report(shop, f"{len(name)}.h5", "5.h5")
    assert viewer.all("script, img") == [] and viewer.texts("#overview td b") == [f"name={name}", "name=plain"]


def test_the_runs_of_a_sweep_stand_side_by_side_on_one_scale(shop, viewer):
    shop.write("study.yml", scenario())
    shop("sweep", "--scenario=study.yml", "--backend=analytical", "--vary=jobs.0.steps=2,3,4", "--vary=seed=1,2")
    assert "with steps=5" in shop.refusal("report", "sweep", "--only=steps=2,5")
    assert "2 runs" in shop("report", "sweep", "--only=steps=2,4", "--only=seed=2", "--output", "both.html").stdout
    viewer.open(shop / "both.html")
    assert viewer.column("Against the best") == ["best", "best"]
    for section in ("time", "steps", "collectives", "traffic", "ranks"):
        left, right = viewer.all(f"#{section} article")
        assert left.rect["y"] == right.rect["y"] and left.rect["x"] + left.rect["width"] <= right.rect["x"]
        assert left.text.startswith("steps=2") and right.text.startswith("steps=4")
    assert viewer.texts("#bill h3") == ["The same in every run"]
    short, long = (part.rect["width"] for part in viewer.all("#time .bar i:first-child"))
    assert long == pytest.approx(2 * short, abs=1)


def test_every_kind_of_run_is_drawn(shop, viewer):
    for name in ("torus", "dragonfly", "graph", "ai-factory", "rail-transformer"):
        shop("run", "--scenario", EXAMPLES / f"{name}.yml", "--output", f"{name}.h5")
    shop("run", *ASTRA_SIM, "--output=astra-sim.h5")
    shop("run", *ASTRA_SIM, "--set=network.topology=[Ring, Ring]", "--until=1ns", "--output=just-begun.h5")
    shop.simulate(scenario({"npus": 1, "phases": [{"compute": 0}]}), output="nothing.h5")
    jobs = [{"name": f"job {number}", "npus": 2, "steps": 300, "start": "1ms"} for number in range(20)]
    shop.simulate(scenario(*jobs), "--set=network.topology.leaves=20", output="many-jobs.h5", ranks=2)
    shop.simulate(scenario(), "--set=network.topology={type: torus, sizes: [200], bandwidth: 1GB/s, latency: 1us}",
                  output="ring.h5")
    shutil.copy(SOURCE / "tests/fixtures/format-1/flit.h5", shop.folder)
    files = sorted(path.name for path in shop.folder.glob("*.h5"))
    shop("report", *files)
    viewer.open(shop / "report.html")
    assert len(viewer.all("#fabric svg")) == len(files) - 2
    assert "just-begun: Partial" in viewer.text("#overview") and "And 12 more" in viewer.text("#steps")


def test_the_page_is_the_same_for_any_ranks(shop):
    pages = []
    for ranks in (1, 3):
        shop.simulate(scenario(mice={"interval": "1us", "size": 100}), ranks=ranks)
        assert shop("report", "results.h5", ranks=ranks).stdout.count("Report") == 1
        pages.append((shop / "report.html").read_text().split('<section id="ranks">')[0])
    assert pages[0] == pages[1]


def test_one_straggler_and_one_hot_link_show_among_a_million_npus(shop, viewer):
    # A real run of that size takes a minute, so this is a small one's file with its tables stretched.
    npus, leaves, spines, culprit = 1 << 20, 1 << 15, 32, 777_777
    sources = np.arange(2 * npus) % npus
    sources[npus:] = npus + sources[npus:] // 32
    targets = np.concatenate([npus + np.arange(npus) // 32, npus + leaves + np.arange(npus) % spines])
    with h5py.File(shop.simulate(scenario()), "r+") as file:
        columns = {f"npus/{name}": np.resize(column[:], npus) for name, column in file["npus"].items()}
        columns |= {"links/source": sources, "links/target": targets, "links/bytes": np.full(2 * npus, 1000),
                    "links/busy_ns": np.full(2 * npus, 1000), "jobs/npus": [npus],
                    "node_roles/first": [0, npus, npus + leaves], "node_roles/count": [npus, leaves, spines]}
        finish = columns["npus/finish_ns"].max()
        del file["traffic"]
        columns["npus/compute_ns"][culprit] = 33_000
        columns["links/busy_ns"][npus + culprit] = 50_000
        for name, values in columns.items():
            del file[name]
            file[name] = values
    shop("report", "results.h5")
    viewer.open(shop / "report.html")
    assert viewer.text("#stragglers tbody").startswith(f"NPU {culprit} train +10%")
    assert f"leaf {culprit // 32} → spine {culprit % spines}" in viewer.text("#fabric")
    assert len(set(viewer.attributes("#fabric .links path", "stroke")[:-1])) == 1
    assert viewer.all("#fabric .links path")[-1].get_attribute("stroke") == heat(50_000 / finish)
    assert (shop / "report.html").stat().st_size < 400_000


def test_scales_hold_their_data_with_a_few_round_ticks():
    dice = random.Random(3)
    for _ in range(500):
        least, most = sorted(10 ** dice.uniform(0, dice.choice([0, 1, 14])) for _ in range(2))
        for scale in (charts.linear("", -least, most, str), charts.logarithmic("", least, most, str)):
            assert -1e-9 <= scale.share(least) <= scale.share(most) <= 1 + 1e-9 and 2 <= len(scale.ticks) <= 8


def test_refusals_leave_the_earlier_page_and_the_results(shop):
    whole = shop.simulate(scenario()).read_bytes()
    shop.write("report.html", "earlier")
    shutil.copy(shop / "results.h5", shop / "holed.h5")
    with h5py.File(shop / "holed.h5", "r+") as file:
        del file["npus/comm_ns"]
    for words, mention in [([], "RESULTS"), (["results.h5", "study.yml"], "study.yml: is damaged, or is not"),
                           (["results.h5", "--only=a=b"], "give its folder"),
                           (["."], "no readable sweep.json"), (["holed.h5"], "holed.h5: lacks part"),
                           (["results.h5", "--output=results.h5"], "would be lost"),
                           (["results.h5", "--output=absent/page.html"], "create its folder")]:
        assert mention in shop.refusal("report", *words)
    assert (shop / "report.html").read_text() == "earlier" and (shop / "results.h5").read_bytes() == whole


def test_a_training_job_shows_its_step_and_memory(shop, viewer):
    job = {"model": {"like": "llama3-1b", "name": MARKUP}, "gpu": "h100", "sequence": 512, "global-batch": 4,
           "tensor-parallel": 2, "pipeline-parallel": 2}
    results = orrery.load(shop.simulate(scenario({"training": job, "steps": 1}), "--set=jobs.0.phases=null",
                                        "--backend=analytical"))
    shop("report", "results.h5")
    for width in (WIDE, NARROW):
        viewer.open(shop / "report.html", width)
    assert text.percent(results.training.mfu[0]) in viewer.text("#training tbody")
    widths, held = viewer.widths("#training .bar"), results.training.memory_bytes[0] / 2**30
    assert 1 - widths["Free"] / sum(widths.values()) == pytest.approx(held / 80, abs=0.01)
    assert f"fits in 80 GiB\n{held:.3g} GiB" in viewer.text("#training")
    assert figures.figures_of(results)["mfu"] == results.training.mfu[0]


@pytest.mark.parametrize("controller, quantity", [("nscc", "Window"), ("rccc", "In flight")])
def test_ultra_ethernet_shows_its_trims_and_windows(shop, viewer, controller, quantity):
    job = {"phases": [{"flows": "incast", "to": 6, "size": "400KB"}], "steps": 1}
    results = orrery.load(shop.simulate(scenario(job), "--backend=packet", "--set=network.packet.transport=uet",
                                        f"--set=network.packet.congestion-control={controller}"))
    shop("report", "results.h5")
    for width in (WIDE, NARROW):
        viewer.open(shop / "report.html", width)
    trimmed = results.packets.trimmed[0]
    assert trimmed > 0 and viewer.text("#senders tbody").split()[:3] == [
        "686", f"{trimmed:,}", f"{results.packets.repeated[0]:,}"]
    assert f"{quantity} (KB)" in viewer.text("#senders .chart") and len(viewer.all("#senders .series")) == 5
    assert figures.figures_of(results)["trims"] == trimmed
