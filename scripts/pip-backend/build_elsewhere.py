"""Setuptools as pip's backend (PEP 517 and 660), but working in a scratch folder.

In the clone it would write into CMake's build/, and ship whatever modules an earlier version had left there.
"""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from setuptools import build_meta

CLONE = Path(__file__).resolve().parents[2]


@contextlib.contextmanager
def _in_scratch_folder() -> Iterator[None]:
    """It has links to the clone's files, which an editable install follows."""
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("pyproject.toml", "LICENSE", "scripts"):
            Path(scratch, name).symlink_to(CLONE / name)
        Path(scratch, "MANIFEST.in").write_text("include scripts/pip-backend/*.py\n")
        # Otherwise this folder goes beside the package, and so into the clone.
        Path(scratch, "setup.cfg").write_text("[egg_info]\negg_base = .\n")
        os.chdir(scratch)
        try:
            yield
        finally:
            os.chdir(before)


def _builder(build: Callable[..., str]) -> Callable[..., str]:
    def hook(folder: str, *arguments: Any, **keywords: Any) -> str:
        folder = os.path.abspath(folder)
        with _in_scratch_folder():
            return build(folder, *arguments, **keywords)
    return hook


build_wheel = _builder(build_meta.build_wheel)
build_editable = _builder(build_meta.build_editable)
build_sdist = _builder(build_meta.build_sdist)
prepare_metadata_for_build_wheel = _builder(build_meta.prepare_metadata_for_build_wheel)
prepare_metadata_for_build_editable = _builder(build_meta.prepare_metadata_for_build_editable)
get_requires_for_build_wheel = _in_scratch_folder()(build_meta.get_requires_for_build_wheel)
get_requires_for_build_editable = _in_scratch_folder()(build_meta.get_requires_for_build_editable)
