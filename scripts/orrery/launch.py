"""Started by the program as `launch.py PROGRAM TOOL ARGUMENT...`, under whichever Python has the libraries."""

import importlib
import importlib.util
import os
import shutil
import sys

LIBRARIES = ("h5py", "matplotlib", "numpy", "pandas")


def require_libraries() -> None:
    missing = [name for name in LIBRARIES if importlib.util.find_spec(name) is None]
    if not missing and sys.version_info >= (3, 10):
        return
    other = shutil.which("python3")
    if other and not os.environ.get("ORRERY_PYTHON"):
        os.execve(other, [other, *sys.argv], {**os.environ, "ORRERY_PYTHON": other})
    fault = f"lacks {', '.join(missing)}" if missing else "is older than 3.10"
    sys.exit(f"orrery: error: {sys.executable} {fault}; run 'apt-get install python3-h5py python3-matplotlib "
             "python3-pandas', or name a Python that has them in ORRERY_PYTHON")


def import_own_package() -> None:
    """By path: its parent folder may hold another Python's libraries, so it stays off the search path."""
    location = os.path.join(os.path.dirname(os.path.realpath(__file__)), "__init__.py")
    spec = importlib.util.spec_from_file_location("orrery", location)
    assert spec is not None and spec.loader is not None
    sys.modules["orrery"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["orrery"])


if __name__ == "__main__":
    sys.path = [folder for folder in sys.path if folder != os.path.dirname(os.path.realpath(__file__))]
    require_libraries()
    import_own_package()
    sys.exit(importlib.import_module("orrery.command").main(*sys.argv[1:]))
