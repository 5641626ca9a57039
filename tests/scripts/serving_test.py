import json
import re
import shutil

import h5py
import numpy as np
import pytest
from matplotlib.image import imread

import orrery
from orrery import figures, serving, text
from orrery.labels import place_labels
from orrery.sweeps.grid import places_of, read_axes
from orrery.sweeps.serving_plot import draw_serving_plot
from orrery.throughput import curves_of
from helpers.outside import BUILD, MARKUP, Workshop
from viewer import NARROW, WIDE

WARM_UP, FIRST_TOKEN_NS, TOKEN_NS = 10, 42e6, 2.2e6
CLIENTS = "jobs.0.serving.requests.clients"
TRAINING = {"name": "train", "npus": 2, "steps": 2,
            "training": {"model": "llama3-1b", "sequence": 512, "global-batch": 2}}


def job(name="chat", requests=None, **keys):
    usual = {"clients": 16, "count": 120, "warm-up": WARM_UP, "input": {"mean": 500}, "output": {"mean": 6}}
    return {"name": name, "npus": 2, "serving": {"model": "llama3-1b", "software": "first-guess",
                                                 "requests": requests or usual, **keys}}


def with_objectives(name="chat", **keys):
    return job(name, objectives={"first-token": f"{FIRST_TOKEN_NS:.0f}ns", "token": f"{TOKEN_NS:.0f}ns"}, **keys)


def study(*jobs):
    return json.dumps({"machine": {"preset": "dgx-h100", "gpus": 8}, "jobs": jobs}, ensure_ascii=False)


def worked_out(results, job=0):
    """The figures of a job that has `with_objectives`, from its requests alone."""
    row = results.serving.set_index("job").loc[job]
    served = results.requests.query(f"job == {job} and outcome == 1")
    served = served.assign(end=served.arrival_ns + served.latency_ns,
                           good=(served.ttft_ns <= FIRST_TOKEN_NS) & (served.tpot_ns <= TOKEN_NS))
    counted = served[served.request >= WARM_UP]
    timed = served[(served.end > row.rates_from_ns) & (served.end <= row.rates_until_ns)]
    seconds = (row.rates_until_ns - row.rates_from_ns) / 1e9
    tokens = counted.tpot_ns[counted.output_tokens > 1]
    expected = {"served": len(counted), "requests_per_second": len(timed) / seconds,
                "output_tokens_per_second_per_gpu": timed.output_tokens.sum() / seconds / 2,
                "tokens_per_second_per_user": 1e9 / tokens.mean(), "good_share": counted.good.mean(),
                "goodput": timed.good.sum() / seconds, "goodput_per_gpu": timed.good.sum() / seconds / 2,
                "cached_share": counted.cached_tokens.sum() / counted.input_tokens.sum(),
                "preemptions": counted.preemptions.sum()}
    for name, times in (("ttft", counted.ttft_ns), ("tpot", tokens), ("latency", counted.latency_ns)):
        expected |= {f"{name}_mean_ns": times.mean(),
                     **{f"{name}_p{rank}_ns": np.percentile(times, rank) for rank in (50, 90, 99)}}
    return expected


def vertices(path):
    return np.array(re.findall(r"[ML]([-.\d]+) ([-.\d]+)", path.get_attribute("d")), dtype=float)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("swept"), BUILD / "orrery")
    shop("sweep", "--scenario", shop.write("study.yml", study(with_objectives())), "--vary=seed=1,2",
         f"--vary={CLIENTS}=4,32", "--vary=jobs.0.serving.precision=bf16,fp8")
    return shop


def test_the_table_follows_from_the_requests(swept):
    for row in swept.rows():
        results = orrery.load(swept / "sweep" / row["results"])
        expected = worked_out(results)
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-5)
        assert float(row["cache_peak"]) == results.replicas.cache_peak.max() and row["refused"] == "0"
        assert "step_mean_ns" not in row and "tokens_per_second_per_gpu" not in row
    assert any(0 < float(row["good_share"]) < 1 for row in swept.rows())
    assert results.requests.attrs["units"]["ttft_ns"] == "ns" and list(results.replicas.duty) == ["aggregated"] * 2
    assert len(np.unique(imread(swept / "sweep/serving.png").reshape(-1, 4), axis=0)) > 50
    assert not (swept / "sweep/step.png").exists()


def test_both_plots_have_a_line_along_the_load_and_a_mean_over_seeds(swept, viewer):
    runs = [orrery.load(swept / "sweep" / row["results"]) for row in swept.rows()]
    # By seed, clients and precision; then the lines come first.
    means = np.reshape([[worked_out(run)[name] for name in (serving.PER_USER, serving.PER_GPU)] for run in runs],
                       (2, 2, 2, 2)).mean(axis=0).swapaxes(0, 1)
    axes = read_axes([("--vary", words) for words in ("seed=1,2", f"{CLIENTS}=4,32", "jobs.0.precision=bf16,fp8")])
    (plot,) = draw_serving_plot(curves_of(zip(places_of(axes), map(figures.figures_of, runs))), "clients", []).axes
    assert np.array([line.get_xydata() for line in plot.lines]) == pytest.approx(means, rel=1e-5)
    assert [label.get_text() for label in plot.texts] == ["4", "32"] * 2

    swept("report", "sweep")
    viewer.open(swept / "report.html")
    assert viewer.text(".together .legend").split("\n") == ["precision = bf16", "precision = fp8"]
    assert [dot.get_attribute("textContent") for dot in viewer.all(".together circle")] == [
        f"{clients}. Tokens/s for each user: {text.three_digits(user)}. Output tokens/s per GPU: "
        f"{text.three_digits(gpu)}." for line in means for clients, (user, gpu) in zip((4, 32), line)]
    assert viewer.browser.execute_script(
        "return [...document.querySelectorAll('#serving .table')].every(one => one.scrollWidth <= one.clientWidth)")
    best = max(worked_out(run)["goodput_per_gpu"] for run in runs)
    assert f"that meet the objectives) for each GPU: {text.three_digits(best)}" in viewer.text(".answer p")
    assert viewer.column("Goodput per GPU")[viewer.column("Against the best").index("best")] == text.three_digits(best)


def test_throughput_ranks_runs_and_is_set_against_the_users_speed(shop, viewer):
    few, many = (worked_out(orrery.load(shop.simulate(study(job()), f"--set={CLIENTS}={count}", output=f"{count}.h5")))
                 for count in (2, 32))
    best, _, trade = viewer.report(shop, "2.h5", "32.h5")
    assert best.endswith("“clients=32” has the most output tokens a second for each GPU: "
                         f"{text.three_digits(many[serving.PER_GPU])}.")
    assert trade == ("But “clients=2” has the most tokens a second for each user: "
                     f"{text.three_digits(few[serving.PER_USER])} against {text.three_digits(many[serving.PER_USER])}.")


def test_an_index_without_places_still_opens(swept, shop):
    shutil.copytree(swept / "sweep", shop / "sweep")
    index = json.loads((shop / "sweep/sweep.json").read_text())
    for point in index["points"]:
        del point["place"]
    shop.write("sweep/sweep.json", json.dumps(index))
    assert "2 runs" in shop("report", "sweep", "--only=seed=1", "--only=clients=4").stdout


def test_the_report_follows_from_the_requests(shop, viewer):
    results = orrery.load(shop.simulate(study(with_objectives()), "--trace-npus=0,1"))
    shop("report", "results.h5")
    for width in (NARROW, WIDE):
        viewer.open(shop / "report.html", width)
    assert not {"steps", "stragglers", "critical-path"} & set(viewer.sections())
    expected, counted = worked_out(results), results.requests[WARM_UP:]
    rate, waits, objectives, _ = viewer.texts(".answer p")
    assert f"llama3-1b on 2 GPUs (h100) serves {text.three_digits(expected['requests_per_second'])} requests" in rate
    assert f"{text.duration(expected['ttft_p50_ns'])} and 99% within {text.duration(expected['ttft_p99_ns'])}" in waits
    assert objectives == (f"{text.percent(expected['good_share'])} of the requests meet the objectives of 42 ms to the "
                          "first token and 2.2 ms for each further token.")
    headline, times, replicas = (" ".join(table.text.split()) for table in viewer.all("#serving tbody"))
    assert f"Goodput, in requests/s {text.three_digits(expected['goodput'])}" in headline
    met = (counted.ttft_ns <= FIRST_TOKEN_NS).mean()
    assert 0.1 < met < 0.9 and f"Objective 42 ms 2.2 ms – Met by {text.percent(met)}" in times
    assert " ".join(["p99", *(text.duration(expected[f"{time}_p99_ns"]) for time in serving.TIMES)]) in times
    batch = (results.requests.output_tokens - 1).sum() / results.replicas.iterations.sum()
    assert f"answer tokens {text.three_digits(batch)}" in replicas

    curve, objective = map(vertices, viewer.all("#serving .series")[:2])
    bottom, top = objective[:, 1]
    assert (bottom - np.interp(objective[0, 0], *curve.T)) / (bottom - top) == pytest.approx(met, abs=0.03)
    assert "Waiting for work" in viewer.text("#time") and "At barriers" not in viewer.text("#time")

    shop("timeline", "results.h5")
    slices = [event for event in json.loads((shop / "timeline.json").read_text())["traceEvents"] if event["ph"] == "X"]
    assert [event["name"] for event in slices] == ["iteration"] * results.replicas.iterations.sum()


def test_several_jobs_keep_their_own_figures_and_names_stay_text(shop, viewer):
    name = MARKUP[:115]
    split = job("=split", prefill={"replicas": 1}, decode={"replicas": 1}, model={"like": "llama3-1b", "name": name})
    results = orrery.load(shop.simulate(study(TRAINING, with_objectives(name), split)))
    first, own = figures.figures_of(results), figures.figures_of_jobs(results)
    assert first["tokens_per_second_per_gpu"] == results.training.tokens_per_second_per_gpu[0]
    assert first["step_mean_ns"] == own["jobs.train.step_mean_ns"] and f"jobs.{name}.step_mean_ns" not in own
    for key, value in worked_out(results, 1).items():
        assert first[key] == own[f"jobs.{name}.{key}"] == pytest.approx(value, rel=1e-5)
    assert own["jobs.=split.ttft_p50_ns"] == results.serving.ttft_p50_ns[1] and "jobs.=split.goodput" not in own

    shutil.copy(shop / "results.h5", shop / "<img src=x>.h5")
    shop("report", "results.h5", "<img src=x>.h5")
    viewer.open(shop / "report.html")
    assert viewer.all("script, img, article b") == []
    assert [heading.text for heading in viewer.all("#serving .whole h3")[:2]] == [
        f"{name}: llama3-1b on 2 × h100", f"=split: {name} on 2 × h100"]
    assert "Prefill Decode\nReplicas × GPUs 1 × 1 1 × 1" in viewer.text("#serving")
    assert viewer.text("#steps tbody").startswith("train") and "split" not in viewer.text("#steps")
    assert "stragglers" not in viewer.sections()


def test_times_that_no_request_has_are_left_out(shop, viewer):
    at_once = {"clients": 4, "count": 4, "input": 100, "output": 1}
    runs = {"begun": (with_objectives(), "--until=1ms"), "cut": (with_objectives(), "--until=150ms"),
            "late": ({**job(), "start": "1s"}, "--until=1ms"), "one-token": (job(requests=at_once),),
            "refused": (with_objectives(requests={**at_once, "input": {"least": 100, "most": 6000}},
                                        **{"cache-tokens": 1000}),), "training": (TRAINING,)}
    loaded = {name: orrery.load(shop.simulate(study(one), *words, output=f"{name}.h5"))
              for name, (one, *words) in runs.items()}
    begun, _, _, one_token, refused, _ = map(figures.figures_of, loaded.values())
    assert begun["served"] == 0 and not {"ttft_p50_ns", "goodput", serving.PER_GPU} & set(begun)
    assert one_token["ttft_p99_ns"] > 0 and not {"tpot_p50_ns", serving.PER_USER} & set(one_token)
    too_long = (loaded["refused"].requests.input_tokens > 1000).sum()
    assert too_long > 1 and (refused["refused"], refused["good_share"]) == (too_long, 1 - too_long / 4)

    shop("report", *(f"{name}.h5" for name in runs))
    viewer.open(shop / "report.html")
    under_way = (loaded["cut"].requests.outcome[WARM_UP:] == 0).sum()
    for card, mention in zip(viewer.all("#serving .cards article"), [
            "No request was served after", f"ended with {under_way} requests under way", "No request was served",
            "Every answer has one token", f"refused {too_long} requests"], strict=True):
        assert mention in card.text
    assert "no one figure ranks them" in viewer.text(".answer")
    assert viewer.report(shop, "begun.h5")[0].startswith("No request to llama3-1b on 2 GPUs (h100) was served after")
    assert f"refuses {too_long} requests in all" in viewer.report(shop, "refused.h5")[0]


def test_one_slow_request_shows_among_very_many(shop, viewer):
    # A small run's file, with its tables stretched.
    requests, replicas = 1 << 18, 4096
    with h5py.File(shop.simulate(study(job())), "r+") as file:
        columns = {f"{table}/{name}": np.resize(column[:], rows) for table, rows in
                   (("requests", requests), ("replicas", replicas)) for name, column in file[table].items()}
        columns |= {"requests/request": np.arange(requests), "requests/arrival_ns": 10**6 * np.arange(requests)}
        columns["requests/ttft_ns"][77_777] = 10**10
        for name, values in columns.items():
            del file[name]
            file[name] = values
    shop("report", "results.h5")
    viewer.open(shop / "report.html")
    tops = np.array(re.findall(r"V([-.\d]+)", viewer.all("#serving .series")[2].get_attribute("d")), dtype=float)
    assert tops.argmin() == 77_777 * len(tops) // requests and "4,096 × 1" in viewer.text("#serving")
    assert (shop / "report.html").stat().st_size < 60_000


def test_labels_stay_inside_the_plot_and_off_each_other():
    lines = [np.array([[1.0, 99], [50, 50], [99, 1]])] * 6
    labels = list(place_labels(lines, [["10", "20", "30"]] * 6, (100, 100), 10))
    assert {label.text for label in labels} == {"10", "20", "30"} and len(labels) < 18
    for number, label in enumerate(labels):
        assert 5 < label.x < 95 and 5 < label.y < 95
        assert all(abs(label.x - other.x) >= 12 or abs(label.y - other.y) >= 10 for other in labels[:number])
