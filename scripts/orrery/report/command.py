"""The command line of `orrery report`."""

import os
from dataclasses import replace
from pathlib import Path

from ..arguments import Parser
from ..errors import OrreryError
from ..files import inputs_of, pending, protect_inputs
from ..results import load
from ..sweeps.folder import INDEX, IndexEntry, read_index
from ..sweeps.grid import has_value, read_list
from ..text import counted, labelled
from ..throughput import Place
from .names import Source
from .page import TABLES, Page

MOST_RUNS = 200


def main(_program: str, words: list[str]) -> None:
    parser = Parser("report", "Write one self-contained HTML page about a run, or about several side by side.",
                    "orrery report before.h5 after.h5 --output report.html")
    parser.add_argument("results", nargs="+", type=Path, metavar="RESULTS", help="HDF5 files, or the folder of a sweep")
    parser.add_argument("--output", type=Path, default=Path("report.html"), metavar="FILE",
                        help="the page to write (report.html)")
    parser.add_argument("--only", action="append", default=[], metavar="KEY=A,B,...",
                        help="of a sweep, only the points with one of these values; may be repeated")
    options = parser.parse_intermixed_args(words)
    if options.only and not any(path.is_dir() for path in options.results):
        parser.error("--only chooses among the points of a sweep, so give its folder")

    runs = sources_of(options.results, options.only)
    protect_inputs(options.output, [path / INDEX for path in options.results])
    page = Page()
    with pending(options.output) as part:
        for path, source in runs:
            results = load(path, TABLES)
            protect_inputs(options.output, inputs_of(results))
            try:
                page.add(source, results)
            except (AttributeError, LookupError) as error:
                raise OrreryError(f"{path}: lacks part of a run's results ({error}); give the file as 'orrery run' "
                                  "wrote it") from error
        part.write_text(page.html(), "utf-8")
    print(labelled("Report", f"{options.output}: {counted(len(runs), 'run')}; open it in a browser"))


def chosen_points(folder: Path, conditions: list[str]) -> list[IndexEntry]:
    entries = read_index(folder)
    if not entries:
        raise OrreryError(f"{folder}: has no finished point; run the sweep again")
    for condition in conditions:
        key, values = read_list("--only", condition)
        for value in values:
            if not any(has_value(entry.point, key, [value]) for entry in entries):
                raise OrreryError(f"{folder}: has no finished point with {key}={value}; name keys and values as in "
                                  f"'{entries[0].title}'")
        entries = [entry for entry in entries if has_value(entry.point, key, values)]
    return entries


def sources_of(paths: list[Path], conditions: list[str]) -> list[tuple[Path, Source]]:
    """A file goes by the part of its path that is its own."""
    shared = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in paths])
    runs: list[tuple[Path, Source]] = []
    for path in paths:
        name = os.path.relpath(path, shared).removesuffix(".h5")
        if path.is_dir():
            prefix = "" if len(paths) == 1 else f"{name}: "
            for entry in chosen_points(path, conditions):
                place = entry.place or Place(entry.title, entry.title)
                place = replace(place, line=(prefix + place.line).removesuffix(": "))
                runs.append((entry.results, Source(prefix + entry.title, place, len(paths) == 1)))
        else:
            runs.append((path, Source(name)))
    if len(runs) > MOST_RUNS:
        raise OrreryError(f"{paths[0]}: {len(runs)} runs are more than the limit of {MOST_RUNS} on one page; give "
                          "some of the files, or use --only")
    return runs
