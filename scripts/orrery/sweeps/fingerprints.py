"""Tells whether a point's results are still what its inputs would give."""

import functools
import hashlib
import os
import re
import time
from pathlib import Path

from ..results import Results


def fingerprint(files: list[str]) -> str:
    """Of their content, as it is now."""
    return hashlib.sha256(" ".join(map(_content_digest, files)).encode()).hexdigest()


def changed_since(files: list[str], time_ns: int) -> bool:
    changes = [os.stat(path).st_mtime_ns for path in files if os.path.exists(path)]
    return any(time_ns < change <= time.time_ns() for change in changes)


def files_behind(program: str, results: Results) -> list[str]:
    """The program, and every file that the run read."""
    files: list[str] = [program, *results.run.get("input_files", [])]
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
