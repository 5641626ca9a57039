"""Finds the program that belongs with this package."""

import importlib.metadata
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .errors import FAILURE, OrreryError

VARIABLE = "ORRERY_PROGRAM"
PACKAGE = Path(os.path.abspath(__file__)).parent


def find_program() -> str:
    """Looks afresh each time, since the program may be built after the package was installed."""
    if named := os.environ.get(VARIABLE):
        if found := shutil.which(named):
            return os.path.abspath(found)
        raise OrreryError(f"{VARIABLE}: '{named}' is not a program; give the path of a built 'orrery', or unset it",
                          FAILURE)
    clone = _clone()
    for place in [*_places(clone), "orrery"]:
        if found := shutil.which(str(place)):
            return os.path.abspath(found)
    raise OrreryError(f"the program 'orrery' was not found; in {clone or 'a clone of Orrery'}, build it with "
                      "'scripts/install-packages build && cmake -S . -B build && cmake --build build --parallel 2'. "
                      f"If it is elsewhere, put it on PATH or name it in {VARIABLE}", FAILURE)


def _places(clone: Path | None) -> Iterator[Path]:
    # A build folder, whatever its name, links to the package as python/orrery.
    if PACKAGE.parent.name == "python" and PACKAGE.is_symlink():
        yield PACKAGE.parents[1] / "orrery"
    if clone:
        yield clone / "build/orrery"
    if PACKAGE.match("lib*/python3*/*-packages/orrery"):
        yield PACKAGE.parents[3] / "bin/orrery"


def _clone() -> Path | None:
    """The one that holds the package, or that it was installed from."""
    for folder in [PACKAGE.resolve().parent, *_installed_from()]:
        for root in (folder, folder.parent):
            if (root / "scripts/orrery").is_dir() and (root / "CMakeLists.txt").is_file():
                return root
    return None


def _installed_from() -> Iterator[Path]:
    """Installers record the folder, as PEP 610 asks."""
    for distribution in importlib.metadata.distributions(name="orrery", path=[str(PACKAGE.parent)]):
        origin = json.loads(distribution.read_text("direct_url.json") or "{}")
        if "dir_info" in origin:
            yield Path(unquote(urlsplit(origin["url"]).path, errors="surrogateescape"))
