"""A sweep's folder: each point's files, and the index of the latest grid."""

import contextlib
import fcntl
import hashlib
import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from ..errors import OrreryError
from ..files import move_durably, write_text
from ..throughput import Place, is_numeric
from .grid import Point

INDEX = "sweep.json"
INDEX_FORMAT = 1


@dataclass(frozen=True)
class PointFiles:
    results: Path
    log: Path
    #: Holds the fingerprint of the inputs that gave the results. It is written last.
    receipt: Path

    def set_aside(self) -> None:
        """Keeps results that are about to be replaced."""
        if self.results.exists():
            folder = self.results.parent.parent / "superseded"
            folder.mkdir(exist_ok=True)
            names = (folder / f"{self.results.stem}.{number}.h5" for number in itertools.count(1))
            move_durably(self.results, next(name for name in names if not name.exists()))
        self.receipt.unlink(missing_ok=True)


def point_files(folder: Path, arguments: list[str], values: list[str]) -> PointFiles:
    """Named after its values, for a person, and after a hash of all its arguments."""
    hint = "".join(f"{word}-" for word in re.findall("[A-Za-z0-9]+", " ".join(values)))[-60:].lstrip("-")
    name = hint + hashlib.sha256(json.dumps(arguments).encode()).hexdigest()[:12]
    return PointFiles(*(folder / "points" / f"{name}.{ending}" for ending in ("h5", "log", "done")))


@dataclass(frozen=True)
class IndexEntry:
    """A point that has finished."""

    title: str
    point: Point
    results: Path
    #: Earlier releases kept none.
    place: Place | None


@contextlib.contextmanager
def claimed(folder: Path, own_names: list[str]) -> Iterator[None]:
    """Makes the folder if need be, and keeps other sweeps out of it."""
    if folder.suffix == ".csv" or (folder.exists() and not folder.is_dir()):
        raise OrreryError(f"{folder}: --output names a folder, which the CSV file goes into; give one such as 'sweep'")
    taken = [name for name in own_names if (folder / name).exists()]
    if taken and not (folder / "points" / "lock").exists():
        raise OrreryError(f"{folder / taken[0]}: is not a sweep's, and would be lost; give another --output")
    try:
        (folder / "points").mkdir(parents=True, exist_ok=True)
        lock = (folder / "points" / "lock").open("a")
    except OSError as error:
        raise OrreryError(f"{folder}: cannot be written ({error.strerror}); give another --output") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OrreryError(f"{folder}: another sweep is using it; wait, or give another --output") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        yield


def write_index(folder: Path, entries: list[IndexEntry]) -> None:
    points = [{"title": entry.title, "values": entry.point, "results": str(entry.results.relative_to(folder)),
               "place": entry.place and asdict(entry.place)} for entry in entries]
    write_text(folder / INDEX, json.dumps({"format_version": INDEX_FORMAT, "points": points}, indent=1) + "\n")


def read_index(folder: Path) -> list[IndexEntry]:
    try:
        index = json.loads((folder / INDEX).read_bytes())
        if index["format_version"] > INDEX_FORMAT:
            raise OrreryError(f"{folder / INDEX}: has a format newer than this release's; use a later release")
        return [IndexEntry(str(point["title"]), dict(point["values"]), folder / point["results"],
                           _place(point.get("place"))) for point in index["points"]]
    except (AttributeError, OSError, KeyError, TypeError, ValueError):
        raise OrreryError(f"{folder}: has no readable {INDEX}; give results files, or run the sweep again") from None


def _place(stored: dict[str, object] | None) -> Place | None:
    if not stored:
        return None
    mark = str(stored["mark"])
    # Earlier releases did not say whether marks are joined.
    return Place(str(stored["line"]), mark, str(stored["key"]), bool(stored.get("is_joined", is_numeric(mark))))
