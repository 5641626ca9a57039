import json
import os
import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orrery
from helpers.outside import ASTRA_SIM, EXAMPLES, MARKUP, same_results, scenario

pytestmark = pytest.mark.usefixtures("notebook")

ASTRA_SIM_KEYWORDS = {name[2:].replace("-", "_"): path for name, path in zip(ASTRA_SIM[::2], ASTRA_SIM[1::2])}


def study(*jobs, **sections):
    return json.loads(scenario(*jobs, **sections))


def refusal(*arguments, code=2, **keywords):
    with pytest.raises(orrery.OrreryError) as caught:
        orrery.run(*arguments, **keywords)
    assert caught.value.exit_code == pickle.loads(pickle.dumps(caught.value)).exit_code == code
    return str(caught.value)


def test_a_dict_and_a_path_give_what_the_command_gives(shop):
    expected = orrery.load(shop.simulate(scenario({"jitter": "5%"}), "--backend=packet", "--seed=3",
                                         "--set=jobs.train.steps=2", "--comm-scale=0.5"))
    for given in (study({"jitter": "5%"}), "study.yml", shop / "study.yml"):
        results = orrery.run(given, backend="packet", seed=3, settings={"jobs.train.steps": 2}, comm_scale=0.5)
        assert same_results(expected, results) and results.path is None
    assert sorted(os.listdir()) == ["results.h5", "study.yml"]
    with pytest.raises(AttributeError, match="the run has no table 'serving'"):
        results.serving


def test_results_on_several_ranks_equal_those_on_one(monkeypatch):
    for name in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"):
        monkeypatch.delenv(name, raising=False)
    given = study({"jitter": "5%"}, mice={"interval": "1us", "size": 100})
    ranks = min(os.cpu_count() + 1, 8)
    one, several = orrery.run(given), orrery.run(given, ranks=ranks)
    assert same_results(one, several) and (len(one.ranks), len(several.ranks)) == (1, ranks)
    assert os.listdir() == []


def test_what_ifs_are_all_or_those_named():
    given = study({"jitter": "5%"})
    every, two, one = (orrery.run(given, what_if=asked).what_ifs for asked in (True, ("fabric", "latency"), "latency"))
    assert len(every) > len(two) == 2 and len(one) == 1 and "what_ifs" not in orrery.run(given)


def test_a_launcher_is_text_or_words_and_its_run_needs_no_local_folder(shop):
    shop.write("note it", '#!/bin/bash\nprintf "%s\\n" "$@" > words; exec "$@"')
    (shop / "note it").chmod(0o755)
    assert len(orrery.run(study(), launcher="'./note it' mpirun -np 2").ranks) == 2
    assert len(orrery.run(study(), launcher=[shop / "note it", "mpirun", "-np", 3]).ranks) == 3
    files = [word.split("=")[1] for word in (shop / "words").read_text().split() if "=" in word]
    assert len(files) == 2 and all(Path(name).is_relative_to(shop.folder) for name in files)
    assert sorted(os.listdir()) == ["note it", "words"]


def test_values_may_be_numpys_and_text_stays_text():
    names = [MARKUP, "null", "- a: [b, #c\n😀"]
    phases = ({"compute": "10us"}, {"collective": "all-reduce", "size": np.float64(8e3)})
    job = {"npus": np.int8(2), "steps": np.array(3), "phases": phases, "jitter": np.float32(0.1)}
    given = study()
    given |= {"jobs": [{**job, "name": name} for name in names], "mice": {"interval": "9us", "size": np.array([9, 99])}}
    results = orrery.run(given, seed=pd.Series([1, 0.5])[0], trace_npus=range(2), settings={"jobs.0.name": "a, b: c"})
    assert list(results.jobs["name"]) == ["a, b: c", *names[1:]] and set(results.nodes.npu) == {0, 1}
    assert results.configuration["scenario"]["jobs"][0]["jitter"] == "0.1"
    assert orrery.run(given).jobs["name"][0] == MARKUP and os.listdir() == []
    assert "flows" in results and "flows" not in orrery.run(given, settings={"mice": None})


def test_a_dicts_files_are_found_from_the_working_directory(shop, monkeypatch):
    (shop / "a/b").mkdir(parents=True)
    monkeypatch.chdir(shop / "a/b")
    shop.write("system.json", '{"endpoint-delay": 7000}')
    # Where the same name would lead from the launcher's scratch folder.
    shop.write("a/b/system.json", "{}")
    expected = orrery.run(study(system={"endpoint-delay": 7000}))
    assert not same_results(expected, orrery.run(study()))
    for name in ("../../system.json", Path("../../system.json"), shop / "system.json"):
        assert same_results(expected, orrery.run({**study(), "system": {"file": name}}, launcher="env"))


def test_astra_sims_files_are_keywords(shop):
    shop("run", *ASTRA_SIM)
    assert same_results(orrery.load("results.h5"), orrery.run(**ASTRA_SIM_KEYWORDS))


def test_the_output_is_a_results_file_for_every_tool(shop):
    results = orrery.run(study(), settings={"jobs.0.steps": 2}, until="25us", output="kept.h5")
    assert results.path == Path("kept.h5") and results.partial_until_ns == 25_000 and os.listdir() == ["kept.h5"]
    assert same_results(results, orrery.load("kept.h5"))
    assert "simulated again" in shop("timeline", "kept.h5").stderr
    assert "left no results" in refusal(study(), output="kept.h5", launcher="true", code=1)


def test_the_logs_that_inputs_ask_for_come_only_with_an_output(shop):
    shop.write("ns3.txt", f"TOPOLOGY_FILE {EXAMPLES / 'two-leaves.txt'}\nFCT_OUTPUT_FILE fct.txt\nCC_MODE 1\n")
    keywords = {**ASTRA_SIM_KEYWORDS, "network_configuration": "ns3.txt", "comm_scale": 0.001,
                "settings": {"system.all-reduce-implementation": "ring"}}
    orrery.run(**keywords)
    assert os.listdir() == ["ns3.txt"]
    orrery.run(**keywords, output="kept.h5")
    assert (shop / "fct.txt").exists()


def test_errors_have_the_programs_message_and_a_place_in_the_dict(shop):
    wrong = {"phases": [{"compute": "1us"}, {"colective": "all-reduce"}]}
    printed = shop.refusal("run", "--scenario", shop.write("study.yml", scenario(wrong)))
    assert printed == f"orrery: error: {refusal('study.yml')}\n"
    expected = "scenario['jobs'][0]['phases'][1]['colective']: " + printed.split("study.yml:1: ")[1].strip()
    assert refusal(study(wrong)) == refusal(study(wrong), ranks=2) == expected
    assert refusal({}).startswith("scenario: ")
    assert "names 'absent.json', which is not in the working directory" in refusal(
        study(system={"file": "absent.json"}))
    assert "at scenario['jobs'][0]['steps'], and" in refusal(study(), settings={"jobs.0.steps.x": 1})


def test_a_stall_and_a_crash_have_their_codes():
    lossy = {"network.packet": {"transport": "datagram", "buffer": "100KB", "pfc": False}}
    incast = study({"phases": [{"flows": "incast", "to": 0, "size": "1MB"}]})
    assert "NPU 0" in refusal(incast, backend="packet", settings=lossy, code=3)
    assert "signal 9" in refusal(study(), launcher=["bash", "-c", "kill -9 $$"], code=1)


def test_bad_arguments_are_refused(monkeypatch):
    for keywords, mention in [({"scenario": [study()]}, "give a dict, or the path"), ({"gpus": 8}, "argument 'gpus'"),
                              ({"checkpoint": "state"}, "argument 'checkpoint'"), ({"ranks": 1.5}, "integer"),
                              ({"settings": ["seed=1"]}, "give a dict"),
                              ({"scenario": {"jobs": [{"npus": {1}}]}}, r"\['jobs'\]\[0\]\['npus'\] is of type set")]:
        with pytest.raises(TypeError, match=mention):
            orrery.run(**{"scenario": study(), **keywords})
    assert "from 1" in refusal(study(), ranks=0) and "one of the two" in refusal(study(), ranks=2, launcher="srun")
    monkeypatch.setenv("PATH", "")
    assert "mpirun, which is not on PATH" in refusal(study(), ranks=2, code=1)


def test_warnings_are_pythons_and_point_at_the_caller():
    with pytest.warns(orrery.OrreryWarning) as caught:
        results = orrery.run(study({"jitter": 1}), ranks=2)
    (warning,) = caught
    assert str(warning.message).startswith("scenario['jobs'][0]['jitter']: ") and warning.filename == __file__
    assert results.run["warnings"] == [str(warning.message)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        orrery.run(study())


def test_progress_goes_to_pythons_stream(capsys):
    # The program reports only after 10 s.
    slow = [sys.executable, "-c", "import os, sys, time; os.write(2, b'orrery: 5'); time.sleep(0.1); "
            "os.write(2, b'0%\\n'); os.execv(sys.argv[1], sys.argv[1:])"]
    orrery.run(study(), launcher=slow)
    assert capsys.readouterr() == ("", "orrery: 50%\n")
    orrery.run(study(), launcher=slow, progress=False)
    assert capsys.readouterr() == ("", "")


def test_threads_have_runs_of_their_own():
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda steps: orrery.run(study({"steps": steps}), ranks=1 + steps % 2), range(1, 7)))
    assert [len(results.steps) for results in runs] == [1, 2, 3, 4, 5, 6]
