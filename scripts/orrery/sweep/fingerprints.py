"""Tells whether a point's results are still what its inputs would give."""

import functools
import hashlib
import os
import re
import time
from pathlib import Path

from ..results import Results


def fingerprint(program: str, results: Results) -> str:
    """Of the content of the program and of every file that the run read, as they are now."""
    return hashlib.sha256(" ".join(map(_content_digest, [program, *_files_read(results)])).encode()).hexdigest()


def changed_since(program: str, results: Results, time_ns: int) -> bool:
    changes = [os.stat(path).st_mtime_ns for path in [program, *_files_read(results)] if os.path.exists(path)]
    return any(time_ns < change <= time.time_ns() for change in changes)


def _files_read(results: Results) -> list[str]:
    files: list[str] = list(results.run.get("input_files", []))
    for job in results.configuration["jobs"]:
        prefix = Path(job.get("traces", ""))
        if prefix.name and prefix.parent.is_dir():
            is_trace = re.compile(re.escape(prefix.name) + r"(\.[0-9]+\.et(\.gz)?)?").fullmatch
            files += [str(prefix.parent / name) for name in sorted(filter(is_trace, os.listdir(prefix.parent)))]
    return files


def _content_digest(path: str) -> str:
    if not os.path.isfile(path):
        return "none"
    status = os.stat(path)
    return _digest_of_version(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@functools.cache
def _digest_of_version(path: str, _version: tuple[int, int, int]) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
