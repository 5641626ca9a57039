"""Runs the program as a user does."""

import csv
import json
import os
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ORRERY_BUILD", SOURCE / "build")).resolve()
EXAMPLES = SOURCE / "examples"
ASTRA_SIM = ["--workload-configuration", EXAMPLES / "astra-sim/traces/training",
             "--system-configuration", EXAMPLES / "astra-sim/system.json",
             "--network-configuration", EXAMPLES / "astra-sim/network.yml",
             "--comm-group-configuration", EXAMPLES / "astra-sim/groups.json"]
MARKUP = ("</title></svg><script>document.title='run'</script><img src=x onerror=\"document.title='run'\"> "
          "&amp; '\"$(touch run)` $\\frac{$ <b>é世")


def scenario(*jobs, **sections):
    """Eight NPUs under two leaves, with a byte a nanosecond. JSON is YAML too."""
    topology = {"type": "leaf-spine", "leaves": 2, "npus-per-leaf": 4, "bandwidth": "1GB/s", "latency": "100ns"}
    usual = {"name": "train", "steps": 3, "phases": [{"compute": "10us"}, {"collective": "all-reduce", "size": "8KB"}]}
    return json.dumps({"network": {"backend": "congestion", "topology": topology},
                       "jobs": [{**usual, **job} for job in jobs or [{}]], **sections}, ensure_ascii=False)


def endless_scenario():
    """Hours of work, with little state."""
    topology = {"type": "leaf-spine", "leaves": 8, "npus-per-leaf": 8, "bandwidth": "1GB/s", "latency": "100ns"}
    return scenario({"steps": 10**4, "phases": [{"collective": "all-to-all", "size": "64KB"}] * 100},
                    network={"backend": "congestion", "topology": topology})


def same_results(first, second):
    return first.tables.keys() == second.tables.keys() and all(
        frame.equals(second[name]) for name, frame in first.tables.items() if name != "ranks")


def wait_for(condition):
    """Returns its first true value. The limit only ends a test that would hang."""
    deadline = time.monotonic() + 240
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


class Workshop:
    """A scratch folder and a program."""

    def __init__(self, folder, program):
        self.folder, self.program = folder, program

    def __truediv__(self, name):
        return self.folder / name

    def write(self, name, text):
        (self / name).write_text(text, "utf-8")
        return name

    def shell(self, *words, code=0, env=None):
        done = subprocess.run(list(map(str, words)), cwd=self.folder, capture_output=True, encoding="utf-8",
                              stdin=subprocess.DEVNULL, timeout=600, env={**os.environ, **(env or {})})
        assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done

    def __call__(self, *words, ranks=1, **options):
        return self.shell(*(["mpirun", "-np", ranks] if ranks > 1 else []), self.program, *words, **options)

    def simulate(self, text, *words, output="results.h5", ranks=1):
        self("run", "--scenario", self.write("study.yml", text), "--output", output, *words, ranks=ranks)
        return self / output

    def refusal(self, *words, code=2, **options):
        """The one error message."""
        errors = self(*words, code=code, **options).stderr
        assert errors.count("orrery: error: ") == 1, errors
        return errors

    def rows(self, name="sweep/results.csv"):
        with open(self / name, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))
