import collections
import json
import random
import shutil

import h5py
import pandas as pd

import orrery
from orrery.trace_events import trace_events
from helpers.outside import ASTRA_SIM, MARKUP, SOURCE, scenario


def tracks_of(events):
    """The slices of each process and thread, by their names, as (name, start, end) in ns."""
    processes = {event["pid"]: event["args"]["name"] for event in events if event["name"] == "process_name"}
    threads = {event["tid"]: event["args"]["name"] for event in events if event["name"] == "thread_name"}
    tracks = collections.defaultdict(list)
    for event in events:
        if event["ph"] == "X":
            start = round(event["ts"] * 1000)
            tracks[processes[event["pid"]], threads[event["tid"]]].append(
                (event["name"], start, start + round(event["dur"] * 1000)))
    return tracks


def read(shop, name="timeline.json"):
    return tracks_of(json.loads((shop / name).read_text())["traceEvents"])


def test_chosen_npus_show_their_compute_and_communication(shop):
    phases = [{"compute": "10us", "name": MARKUP}, {"collective": "all-reduce", "size": "8KB"}]
    results = orrery.load(shop.simulate(scenario({"name": MARKUP, "steps": 1, "phases": phases}), "--trace-npus=0-5"))
    (shop / "study.yml").unlink()
    assert "4 operations of 2 NPUs" in shop("timeline", "results.h5", "--npus", "0,5").stdout
    tracks = read(shop)
    assert {process for process, _ in tracks} == {f"NPU 0 ({MARKUP})", f"NPU 5 ({MARKUP})"}
    own = {thread: slices for (process, thread), slices in tracks.items() if process.startswith("NPU 5")}
    assert own == {"step": [("step 0", 0, results.jobs.finish_ns[0])], "compute": [(MARKUP, 0, 10_000)],
                   "communication": [("all-reduce", 10_000, 10_000 + results.npus.comm_ns[5])]}


def test_a_run_without_a_record_is_simulated_again_on_any_ranks(shop):
    words = [*ASTRA_SIM, "--backend=congestion", "--comm-scale=0.3", "--rendezvous-protocol=true", "--seed=4",
             "--set=network.latency.0=700"]
    shop("run", *words, "--output=plain.h5", ranks=2)
    shop("run", *words, "--output=traced.h5", "--set=system.trace-enabled=on")
    assert shop("timeline", "traced.h5", "--npus=2-3", "--output=traced.json", ranks=2).stderr == ""
    assert "simulated again" in shop("timeline", "plain.h5", "--npus=2-3", "--launcher=mpirun -np 3").stderr
    assert (shop / "timeline.json").read_bytes() == (shop / "traced.json").read_bytes()
    assert read(shop)["NPU 2 (traces)", "compute"][0] == ("forward 0", 0, 410_000)


def test_a_partial_or_resumed_run_and_the_default_choice(shop):
    job = {"stragglers": [{"npu": 30, "slowdown": 2}], "phases": [{"compute": "10us"}]}
    shop.simulate(scenario(job), "--set=network.topology.leaves=8", "--until=25us", "--checkpoint=state")
    shop("timeline", "results.h5", "--npus=0")
    assert read(shop)["NPU 0 (train)", "compute"] == [("compute", 0, 10_000), ("compute", 10_000, 20_000)]
    shop("resume", "state")
    shop("timeline", "results.h5")
    assert {int(process.split()[1]) for process, _ in read(shop)} == {*range(16), 30}


def test_no_two_slices_of_a_thread_overlap():
    dice = random.Random(2)
    spans = [(start, start + dice.randrange(3000)) for start in dice.choices(range(10**12, 10**12 + 10**5), k=400)]
    nodes = pd.DataFrame([(0, id, "", "communication", *span) for id, span in enumerate(spans)],
                         columns=["npu", "id", "name", "activity", "start_ns", "end_ns"])
    tables = {"nodes": nodes, "npus": pd.DataFrame({"job": [0]}), "jobs": pd.DataFrame({"name": ["j"]}),
              "steps": pd.DataFrame({"job": [1], "step": 0, "start_ns": 0, "end_ns": 0})}
    tracks = tracks_of(list(trace_events(orrery.Results(SOURCE, tables, {}, {}, None), [0])))
    assert sorted(piece[1:] for slices in tracks.values() for piece in slices) == sorted(spans)
    assert all(first[2] <= second[1] for slices in tracks.values() for first, second in zip(slices, slices[1:]))
    assert 1 < len(tracks) < 30


def test_refusals_leave_the_earlier_trace(shop):
    shop.simulate(scenario())
    shop.write("timeline.json", "earlier")
    for npus in ("8", "3-1", "a", ""):
        assert "has NPUs 0 to 7" in shop.refusal("timeline", "results.h5", "--npus", npus)
    assert "would be lost" in shop.refusal("timeline", "results.h5", "--output", "results.h5")
    assert "--trace-npus=0-3" in shop.refusal("timeline", SOURCE / "tests/fixtures/format-1/packet.h5")
    shutil.copy(shop / "results.h5", shop / "edited.h5")
    with h5py.File(shop / "edited.h5", "r+") as file:
        file["run/arguments"][0] = "--logging-folder=logs"
    assert "no record" in shop.refusal("timeline", "edited.h5")
    shop.write("study.yml", scenario({"steps": 2}))
    assert "inputs have changed" in shop.refusal("timeline", "results.h5")
    (shop / "study.yml").unlink()
    assert "could not be simulated again: study.yml" in shop.refusal("timeline", "results.h5")
    assert sorted(path.name for path in shop.folder.iterdir()) == ["edited.h5", "results.h5", "timeline.json"]
    assert (shop / "timeline.json").read_text() == "earlier"


def test_results_without_the_later_columns_are_simulated_again(shop):
    path = shop.simulate(scenario({"steps": 1, "phases": [{"compute": "10us"}]}))
    with h5py.File(path, "r+") as results:
        del results["npus/bubble_ns"], results["npus/barrier_ns"]
    assert "simulated again" in shop("timeline", "results.h5", "--npus=0").stderr
    assert read(shop)["NPU 0 (train)", "compute"] == [("compute", 0, 10_000)]


def test_a_text_workloads_options_are_inputs_too(shop):
    inputs = SOURCE / "tests/fixtures/format-4"
    shop("run", f"--workload-configuration={inputs}/layers.txt", f"--system-configuration={inputs}/layers-system.json",
         f"--network-configuration={inputs}/layers-network.yml", "--num-passes=2", "--workload-dialect=astra-sim")
    assert "simulated again" in shop("timeline", "results.h5", "--npus=0").stderr
    assert [len(slices) for (_, thread), slices in read(shop).items() if thread == "step"] == [2]


def test_the_default_choice_has_a_straggler_that_does_not_finish_last(shop):
    phases = [{"compute": "10us"}, {"collective": "all-reduce", "size": "32KB"}]
    job = {"stragglers": [{"npu": 21, "slowdown": 2}], "phases": phases}
    assert orrery.load(shop.simulate(scenario(job), "--set=network.topology.leaves=8")).npus.finish_ns.idxmax() != 21
    shop("timeline", "results.h5")
    assert ("NPU 21 (train)", "compute") in read(shop)
