"""Reads a results file."""

import json
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from .errors import OrreryError

NEWEST_FORMAT = 1
INDEX_NAMES = {"npus": "npu", "jobs": "job", "ranks": "rank"}
PER_RANK = "_per_rank"


@dataclass(frozen=True, eq=False)
class Results:
    """One run. Each table is a data frame, as `results.npus` or `results["npus"]`."""

    #: None if `run` kept no file.
    path: Path | None
    tables: dict[str, pd.DataFrame] = field(repr=False)
    #: The inputs as resolved, with defaults filled in.
    configuration: dict[str, Any] = field(repr=False)
    #: How it was run: the attributes and the lists of text under `/run`.
    run: dict[str, Any] = field(repr=False)
    #: Where `--until` ended it; None if it ran to its end.
    partial_until_ns: int | None

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            raise KeyError(f"{self.path or 'the run'} has no table '{table}'; it has {', '.join(self.tables)}")
        return self.tables[table]

    def __getattr__(self, table: str) -> pd.DataFrame:
        # Copying and unpickling look for attributes before there are any tables.
        if "tables" not in vars(self):
            raise AttributeError(table)
        try:
            return self[table]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __contains__(self, table: str) -> bool:
        return table in self.tables

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]


def load(path: str | os.PathLike[str], tables: Collection[str] | None = None) -> Results:
    """Reads every table, or those of `tables` that the file has. A frame's `attrs["units"]` gives its units.

    Raises OrreryError if the file is missing, damaged, not Orrery's, or of a later format.
    """
    path = Path(path)
    if not path.is_file():
        raise OrreryError(f"{path}: {'is not an ordinary file' if path.exists() else 'does not exist'}; give the "
                          "HDF5 file that 'orrery run' wrote")
    try:
        with _open(path) as file:
            return _read(path, file, [tables] if isinstance(tables, str) else tables)
    except PermissionError:
        raise OrreryError(f"{path}: cannot be read; check its permissions") from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise OrreryError(f"{path}: is damaged, or is not a results file; give the HDF5 file that 'orrery run' "
                          "wrote") from error


def _open(path: Path) -> h5py.File:
    """Without a lock if it can: results never change in place, and cluster file systems often refuse locks."""
    try:
        return h5py.File(path, "r", locking=False)
    except (OSError, TypeError, ValueError):
        # This process has the file open with a lock already, or its h5py or HDF5 predates the choice.
        return h5py.File(path, "r")


def _read(path: Path, file: h5py.File, wanted: Collection[str] | None) -> Results:
    if (version := int(file.attrs["format_version"])) > NEWEST_FORMAT:
        raise OrreryError(f"{path}: has format {version}, which is newer than this release's {NEWEST_FORMAT}; use a "
                          "later release")
    columns = {name: dict(group) for name, group in file.items() if isinstance(group, h5py.Group)}
    of_run = columns.pop("run")
    columns["ranks"] = {name.removesuffix(PER_RANK): data for name, data in of_run.items() if name.endswith(PER_RANK)}
    run = {name: _plain(value) for name, value in file["run"].attrs.items()}
    # These hold paths, which must come back byte for byte.
    run |= {name: list(map(os.fsdecode, data[:])) for name, data in of_run.items() if not name.endswith(PER_RANK)}
    return Results(path,
                   {name: _frame(name, data) for name, data in columns.items() if wanted is None or name in wanted},
                   json.loads(_plain(file["configuration"][()])), run, _plain(file.attrs.get("partial_until_ns")))


def _frame(name: str, columns: dict[str, h5py.Dataset]) -> pd.DataFrame:
    frame = pd.DataFrame({column: data.asstr("utf-8", "replace")[:] if h5py.check_string_dtype(data.dtype) else data[:]
                          for column, data in columns.items()}, copy=False)
    frame.index.name = INDEX_NAMES.get(name)
    frame.attrs["units"] = {column: _plain(data.attrs.get("unit")) for column, data in columns.items()}
    return frame


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return value.item() if isinstance(value, np.generic) else value
