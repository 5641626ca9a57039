import copy
import fcntl
import pickle

import h5py
import pytest

import orrery
from helpers.outside import MARKUP, SOURCE, same_results, scenario


def test_every_dataset_is_a_column_with_its_unit(shop):
    path = shop.simulate(scenario({"name": MARKUP}, mice={"interval": "1us", "size": 100}), "--backend=packet",
                         "--trace-npus=1")
    results = orrery.load(path)
    with h5py.File(path) as file:
        tables = set(file) - {"run", "configuration"}
        assert set(results.tables) == tables | {"ranks"} >= {"flows", "ports", "nodes"}
        for table in tables:
            for name, dataset in file[table].items():
                assert list(results[table][name]) == list(dataset.asstr() if dataset.dtype == object else dataset)
                assert results[table].attrs["units"][name] == dataset.attrs["unit"]
    assert list(results.jobs["name"]) == [MARKUP]
    assert results.npus.index.name == "npu" and results.npus.compute_ns[7] == 30_000
    assert results.configuration["network"]["backend"] == "packet"
    assert results.run["arguments"] == ["--scenario=study.yml", "--backend=packet"]
    assert results.run["input_files"] == ["study.yml"] and results.partial_until_ns is None


def test_only_the_ranks_differ_between_rank_counts(shop):
    one, three = (orrery.load(shop.simulate(scenario(), output=f"{n}.h5", ranks=n)) for n in (1, 3))
    assert same_results(one, three)
    assert three.run["ranks"] == len(three.ranks) == 3 and three.ranks.npus.sum() == 8


def test_chosen_tables_and_absent_ones(shop):
    results = orrery.load(shop.simulate(scenario(), "--until=15us"), ["jobs", "flows"])
    assert list(results.tables) == ["jobs"] and "flows" not in results and results.partial_until_ns == 15_000
    with pytest.raises(AttributeError, match="has no table 'flows'; it has jobs"):
        results.flows
    assert pickle.loads(pickle.dumps(copy.copy(results))).jobs.equals(results.jobs)


@pytest.mark.parametrize("backend", ["analytical", "congestion", "packet", "flit"])
def test_stored_results_of_format_one_open(backend):
    results = orrery.load(SOURCE / f"tests/fixtures/format-1/{backend}.h5")
    assert len(results.npus) == 4 and results.jobs.finish_ns[0] == results.npus.finish_ns.max() > 0


def test_a_file_loads_whoever_has_it_open_or_locked(shop):
    path = shop.simulate(scenario())
    with h5py.File(path):
        assert len(orrery.load(path).npus) == 8
    with open(path) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert len(orrery.load(path).npus) == 8


def test_an_hdf5_that_cannot_do_without_locks_still_loads(shop, monkeypatch):
    monkeypatch.setitem(h5py.File.__init__.__globals__, "hdf5_version", (1, 10, 6))
    path = shop.simulate(scenario())
    with pytest.raises(ValueError, match="locking"):
        h5py.File(path, locking=False)
    assert len(orrery.load(path).npus) == 8


def test_what_is_not_a_results_file_is_refused(shop):
    whole = shop.simulate(scenario()).read_bytes()
    (shop / "cut.h5").write_bytes(whole[:len(whole) // 2])
    h5py.File(shop / "other.h5", "w").close()
    with h5py.File(shop / "results.h5", "r+") as file:
        file.attrs["format_version"] = 99
    for name, mention in [("absent.h5", "does not exist"), (".", "not an ordinary file"), ("cut.h5", "is damaged"),
                          ("study.yml", "not a results file"), ("other.h5", "not a results file"),
                          ("results.h5", "later release")]:
        with pytest.raises(orrery.OrreryError, match=mention):
            orrery.load(shop / name)
