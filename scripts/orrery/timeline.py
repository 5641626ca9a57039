"""`orrery timeline`: chosen NPUs' operations, as a trace for Perfetto."""

import contextlib
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from .arguments import Parser
from .errors import BAD_INPUT, FAILURE, OrreryError
from .files import inputs_of, pending, protect_inputs
from .program import INPUT_OPTIONS, Run, run_command
from .results import Results, load
from .scenario_text import FILE_NAME, ScenarioText
from .text import counted, labelled, printable
from .trace_events import trace_events

TABLES = ("npus", "jobs", "steps", "nodes", "serving")
MOST_BY_DEFAULT = 16


def main(program: str, words: list[str]) -> None:
    parser = Parser("timeline", "Write chosen NPUs' compute and communication as a trace that Perfetto opens.\n"
                    "If the run did not record them, it is simulated again from its inputs.",
                    "orrery timeline results.h5 --npus 0,4-7 --output timeline.json")
    parser.add_argument("results", type=Path, metavar="RESULTS", help="the HDF5 file of a run")
    parser.add_argument("--npus", metavar="LIST", help="such as 0,4-7 (default: a few, the last and the slowest)")
    parser.add_argument("--output", type=Path, default=Path("timeline.json"), metavar="FILE",
                        help="the trace to write (timeline.json)")
    parser.add_launcher()
    options = parser.parse_args(words)

    results = load(options.results, TABLES)
    protect_inputs(options.output, inputs_of(results))
    recorded = recorded_npus(results)
    npus = default_npus(results, recorded) if options.npus is None else read_npus(options.npus, results)
    with pending(options.output) as part:
        if not set(npus) <= set(recorded):
            results = simulate_again(results, npus, run_command(program, options.launcher), part.parent)
        with part.open("w", encoding="ascii") as trace:
            trace.write('{"displayTimeUnit": "ns", "traceEvents": [')
            for number, event in enumerate(trace_events(results, npus)):
                trace.write(("\n" if number == 0 else ",\n") + json.dumps(event))
            trace.write("\n]}\n")
    operations = int(results.nodes.npu.isin(npus).sum())
    print(labelled("Timeline", f"{options.output}: {counted(operations, 'operation')} of {counted(len(npus), 'NPU')}"
                   "; open it in Perfetto"))


def recorded_npus(results: Results) -> list[int]:
    ranges = results.configuration["system"].get("trace-npus", [(0, len(results.npus) - 1)])
    return sorted({npu for first, last in ranges for npu in range(first, last + 1)}) if "nodes" in results else []


def default_npus(results: Results, recorded: list[int]) -> list[int]:
    candidates = results.npus.loc[recorded] if recorded else results.npus
    if (candidates.job >= 0).any():
        candidates = candidates[candidates.job >= 0]
    # Collectives make all finish together, so a straggler shows only in its compute time.
    slowest = (candidates.finish_ns.idxmax(), candidates.compute_ns.idxmax())
    return sorted(map(int, {*candidates.index[:MOST_BY_DEFAULT], *slowest}))


def read_npus(text: str, results: Results) -> list[int]:
    npus: set[int] = set()
    for item in text.strip("[] ").split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", item)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last < len(results.npus):
            raise OrreryError(f"--npus: has '{item}', but {results.path} has NPUs 0 to {len(results.npus) - 1}; give "
                              "them singly or as ranges, such as 0,4-7")
        npus.update(range(first, last + 1))
    return sorted(npus)


def as_ranges(npus: list[int]) -> str:
    runs = np.split(np.array(npus), np.flatnonzero(np.diff(npus) != 1) + 1)
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def simulate_again(results: Results, npus: list[int], command: list[str], folder: Path) -> Results:
    """Runs are deterministic, so this one is the same run if its inputs are."""
    option = f"--trace-npus={as_ranges(npus)}"
    mend = f"run it again with {option}"
    arguments = results.run.get("arguments")
    # The file may be anyone's, so it gets to choose inputs and nothing else.
    if not arguments or any(word.partition("=")[0].removeprefix("--") not in INPUT_OPTIONS for word in arguments):
        raise OrreryError(f"{results.path}: has no record of these NPUs, nor of its inputs; {mend}")
    if results.partial_until_ns is not None:
        arguments = [*arguments, f"--until={results.partial_until_ns}ns"]
    print(f"orrery: {printable(str(results.path))} has no record of these NPUs, so it is simulated again; it took "
          f"{results.run['wall_seconds']:.1f} s on {counted(results.run['ranks'], 'rank')}", file=sys.stderr)
    directory = Path(results.run["directory"])
    with tempfile.TemporaryDirectory(prefix="timeline-", dir=folder) as scratch:
        output = Path(scratch, "results.h5")
        recorded = ScenarioText(results.configuration.get("scenario", {}), Path(scratch))
        if any(word.startswith("--scenario=") and word.endswith(f"/{FILE_NAME}") for word in arguments):
            # The file of a dict is gone, but the results hold the scenario as the settings left it.
            recorded.write()
            arguments = [f"--scenario={recorded.path}",
                         *(word for word in arguments if not word.startswith(("--scenario=", "--set=")))]
        with contextlib.closing(Run([*command, *arguments, option, f"--output={output}"], Path(scratch, "log"),
                                    directory if directory.is_dir() else None)) as run:
            if (code := run.wait()) != 0:
                raise OrreryError(f"{results.path}: could not be simulated again: {recorded.reworded(run.complaint())}",
                                  BAD_INPUT if code == BAD_INPUT else FAILURE)
        again = load(output, TABLES)
    # Results of an earlier release have fewer columns.
    if not all(again[table].reindex(columns=results[table].columns).equals(results[table])
               for table in ("npus", "jobs", "steps")):
        raise OrreryError(f"{results.path}: its inputs have changed since, or a later release has corrected its times; "
                          f"put them back, or {mend}")
    return again
