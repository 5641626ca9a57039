"""The report's critical path, what-ifs, schedule and traffic, against runs that can be worked out by hand."""

import re

import numpy as np
import pytest

import orrery
from orrery import text
from orrery.report import schedule_picture as schedule
from helpers.outside import scenario
from viewer import NARROW

SERVERS = ("--set=network.topology={type: leaf-spine, leaves: 2, npus-per-leaf: 4, npus-per-server: 2, "
           "bandwidth: 1GB/s, latency: 0, scale-up: {bandwidth: 10GB/s, latency: 0}}")


def pipeline(shop, stages, batches):
    """Equal stages, on links so fast that they play no part."""
    model = {"layers": stages, "hidden": 10, "sequence": 100, "pipeline-parallel": stages, "micro-batches": batches,
             "flops": "1GF"}
    shop.simulate(scenario({"transformer": model, "npus": stages, "steps": 2}), "--set=jobs.0.phases=null",
                  "--backend=analytical", "--set=network.topology={type: leaf-spine, leaves: 8, npus-per-leaf: 4, "
                  "bandwidth: 10000GB/s, latency: 1ns}")


def strokes(path):
    """The left end, the height and the length of each."""
    return np.array(re.findall(r"M([\d.]+) ([\d.]+)h([\d.]+)", path), dtype=float).reshape(-1, 3)


def traffic_cells(viewer):
    """The colour of each pair that has one."""
    paths = zip(*(viewer.attributes("#traffic .cells path", name) for name in ("d", "stroke")))
    return {(int(row), int(first) + offset): shade for path, shade in paths for first, row, count in strokes(path)
            for offset in range(int(count))}


def test_the_critical_path_has_a_straggler_beside_the_compute(shop, viewer):
    shop.simulate(scenario({"phases": [{"compute": "30us"}], "stragglers": [{"npu": 5, "slowdown": 2.5}]}))
    assert viewer.report(shop, "results.h5")[1] == "A step is 60% waiting for slower NPUs and 40% compute."
    assert viewer.texts("#critical-path td:nth-child(2)") == ["45 µs", "30 µs"]
    widths = viewer.widths("#critical-path .bar")
    assert widths["Stragglers"] == pytest.approx(1.5 * widths["Compute"], abs=2)
    assert "time" not in viewer.unfolded


def test_the_critical_path_names_the_parallelism_and_its_links(shop, viewer):
    job = {"model": "llama3-1b", "gpu": "h100", "sequence": 512, "global-batch": 4, "tensor-parallel": 2}
    results = orrery.load(shop.simulate(scenario({"training": job, "steps": 1}), "--set=jobs.0.phases=null", SERVERS,
                                        "--backend=flow"))
    assert "mostly for data parallelism" in viewer.report(shop, "results.h5", width=NARROW)[1]
    (tensor,) = (row for row in viewer.texts("#critical-path tr") if row.startswith("Tensor"))
    assert "over scale-up links" in tensor
    times = dict(zip(viewer.texts("#critical-path td:first-child"), viewer.texts("#critical-path td:nth-child(2)")))
    assert [name.split("\n")[0] for name in times] == ["Data parallelism", "Compute", "Tensor parallelism"]
    assert list(times.values())[1] == text.duration(results.npus.compute_ns.mean())
    assert "Data parallelism" not in viewer.text("#training")


def test_what_ifs_are_ranked_and_the_best_is_in_the_answer(shop, viewer):
    # The flows leave their servers, and take 30 us of a step's 40.
    study = scenario({"phases": [{"compute": "10us"}, {"flows": "shift", "distance": 2, "size": "30KB"}]})
    shop.simulate(study, SERVERS, "--backend=analytical", "--what-if")
    assert viewer.report(shop, "results.h5", width=NARROW)[2].endswith(
        "fabric's bandwidth helps most: a step would take 25 µs, 37.5% less.")
    assert viewer.texts("#what-ifs .bars > span")[:3] == ["40 µs", "25 µs", "40 µs"]
    assert viewer.texts("#what-ifs small")[1:3] == ["37.5% shorter", "no change"]
    assert "--what-if" not in viewer.text("#overview")
    shop.simulate(scenario({"phases": [{"compute": "10us"}]}), "--what-if")
    assert viewer.report(shop, "results.h5")[2].startswith("None of the changes that were tried")


def test_the_schedule_is_a_staircase_with_the_bubble_of_1f1b(shop, viewer):
    stages, batches = 4, 6
    pipeline(shop, stages, batches)
    viewer.report(shop, "results.h5")
    passes = {kind: strokes("".join(viewer.attributes(f'.passes [stroke="{schedule.COLOURS[kind]}"]', "d")))
              for kind in ("forward", "backward")}
    # A backward pass takes two forward ones, and the step has a slot of three for each micro-batch and further stage.
    forward = schedule.UNITS / (3 * (batches + stages - 1))
    for stage in range(stages):
        forwards, backwards = (own[own[:, 1] // schedule.ROW == stage] for own in passes.values())
        assert len(forwards) == len(backwards) == batches
        assert forwards[:, 0].min() == pytest.approx(stage * forward, abs=20)
        assert backwards[:, 0].max() == pytest.approx(schedule.UNITS - 2 * (stage + 1) * forward, abs=20)
        assert backwards[:, 2] == pytest.approx(2 * forward, rel=0.03)
    assert sorted(viewer.texts("#schedule [class^=from]")) == sorted("012345" * 2 * stages)
    viewer.open(shop / "report.html", NARROW)


def test_a_long_schedule_keeps_its_shares_in_a_small_picture(shop, viewer):
    stages, batches = 32, 160
    pipeline(shop, stages, batches)
    viewer.report(shop, "results.h5", width=NARROW)
    assert "16 of the stages are shown" in viewer.text("#schedule") and "Stage 31" in viewer.text("#schedule")
    areas = [sum((int(floor) - int(top)) * int(length) for floor, outline in re.findall(r"M0 (\d+)([^z]+)", path)
                 for top, length in re.findall(r"V(\d+)h(\d+)", outline)) / (16 * schedule.BAR * schedule.UNITS)
             for path in viewer.attributes(".passes path", "d")]
    busy = batches / (batches + stages - 1)
    assert [areas[0], areas[-1]] == pytest.approx([busy, busy / 3], abs=0.01)
    assert len(viewer.all("#schedule")[0].get_attribute("outerHTML")) < 60_000


def test_traffic_runs_from_rows_to_columns_and_more_is_darker(shop, viewer):
    phases = [{"flows": "shift", "distance": 1, "size": "1KB"}, {"flows": "incast", "to": 6, "size": "50KB"}]
    shop.simulate(scenario({"phases": phases}))
    viewer.report(shop, "results.h5", width=NARROW)
    cells = traffic_cells(viewer)
    assert cells.keys() == {(npu, (npu + 1) % 8) for npu in range(8)} | {(npu, 6) for npu in range(8) if npu != 6}
    assert int(cells[0, 6][1:3], 16) < 50 < 150 < int(cells[0, 1][1:3], 16)
    assert viewer.text("#traffic tbody tr") == f"5 → 6 153 KB {text.percent(51 / (8 + 7 * 50))}"


def test_traffic_of_many_npus_is_in_blocks_and_tells_of_switches(shop, viewer):
    phases = [{"flows": "incast", "to": 199, "size": "1KB"}, {"collective": "all-reduce", "size": "8KB"}]
    results = orrery.load(shop.simulate(scenario({"phases": phases, "steps": 1},
                                                 system={"all-reduce-implementation": ["inNetwork"] * 2}),
                                        "--backend=analytical", "--set=network.topology.leaves=50"))
    viewer.report(shop, "results.h5")
    assert traffic_cells(viewer).keys() == {(block, 49) for block in range(50)}
    assert "0–3 → 196–199 4 KB" in viewer.text("#traffic")
    assert f"Another {text.size(results.npus.bytes_sent.sum() - 199_000)} went to switches" in viewer.text("#traffic")
