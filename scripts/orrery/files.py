"""Writes files whole or not at all."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import h5py

from .errors import FAILURE, OrreryError
from .results import Results


def _flush_to_disk(path: Path, open_flags: int) -> None:
    descriptor = os.open(path, open_flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def move_durably(source: Path, target: Path) -> None:
    """A file's new name is part of its folder, and a crash can undo it until that is flushed too."""
    source.replace(target)
    for folder in dict.fromkeys([target.parent, source.parent]):
        try:
            _flush_to_disk(folder, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            # A folder may be writable but not readable, and some file systems cannot flush one.
            if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP):
                raise OrreryError(f"{target}: was written, but may not survive a crash, since its folder could not "
                                  f"be flushed ({error.strerror}); copy it to another disk", FAILURE) from None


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
        _flush_to_disk(part, os.O_WRONLY)
        move_durably(part, final)
    except OSError as error:
        # A failed write or flush names no file.
        error.filename = error.filename or str(target)
        raise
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
