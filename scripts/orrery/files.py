"""Writes files whole or not at all."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import h5py

from .errors import OrreryError
from .results import Results


@contextlib.contextmanager
def pending(target: Path) -> Iterator[Path]:
    """Yields an empty file, which replaces `target` if the block ends well."""
    final = Path(os.path.realpath(target))
    if final.exists() and not final.is_file():
        raise OrreryError(f"{target}: is a folder or a device; give the path of an ordinary file to write")
    if final.exists() and h5py.is_hdf5(final):
        raise OrreryError(f"{target}: holds results, which would be lost; give another --output")
    part = final.with_name(f"{final.name}.{os.getpid()}.part")
    try:
        part.write_bytes(b"")
    except OSError as error:
        raise OrreryError(f"{target}: cannot be written ({error.strerror}); create its folder, or choose another "
                          "path") from None
    try:
        yield part
        part.replace(final)
    finally:
        part.unlink(missing_ok=True)


def protect_inputs(target: Path, inputs: Iterable[Path]) -> None:
    for path in inputs:
        with contextlib.suppress(OSError, ValueError):
            if target.samefile(path):
                raise OrreryError(f"{target}: is an input, which would be lost; give another --output")


def inputs_of(results: Results) -> list[Path]:
    """The files that its run read, but the traces. Results of the first release do not say."""
    return [Path(results.run.get("directory", ""), name) for name in results.run.get("input_files", [])]


def write_text(target: Path, text: str) -> None:
    with pending(target) as part:
        part.write_bytes(text.encode("utf-8", errors="replace"))
