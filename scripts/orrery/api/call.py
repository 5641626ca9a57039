"""What one call of a function needs: a scratch folder, the scenario as a file, and the program's messages."""

import contextlib
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ..errors import BAD_INPUT, FAILURE, STALLED, STOPPED, OrreryError, OrreryWarning
from ..program import NO_RESULTS, Run
from ..scenario_text import ScenarioText
from .options import Scenario


@contextlib.contextmanager
def scratch_folder(has_launcher: bool) -> Iterator[Path]:
    """A launcher may start the run on other hosts. They share the working directory, but seldom /tmp."""
    parent = os.getcwd() if has_launcher and os.access(".", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix=".orrery-", dir=parent, ignore_cleanup_errors=True) as name:
        yield Path(name)


class GivenScenario:
    """A path, a dict, or None. A dict's file goes under `folder`."""

    def __init__(self, scenario: Scenario | None, folder: Path) -> None:
        self._text = None
        self.words = []
        if isinstance(scenario, Mapping):
            self._text = ScenarioText(scenario, folder)
            self.words = [f"--scenario={self._text.path}"]
        elif isinstance(scenario, (str, os.PathLike)):
            self.words = [f"--scenario={os.fspath(scenario)}"]
        elif scenario is not None:
            raise TypeError(f"scenario is of type {type(scenario).__name__}; give a dict, or the path of a file")

    def write(self) -> None:
        if self._text:
            self._text.write()

    def reworded(self, message: str) -> str:
        return self._text.reworded(message) if self._text else message


def execute(command: list[str], scenario: GivenScenario, scratch: Path, shows_progress: bool) -> list[str]:
    """Returns its warnings, or raises its error."""
    scenario.write()
    command = [*command, *scenario.words, *([] if shows_progress else ["--progress=none"])]
    # Other threads may have runs of their own.
    with contextlib.closing(Run(command, scratch / "log", is_alone=False)) as run, run.log.open("rb") as log:
        def pass_on_progress() -> None:
            while (line := log.readline()).endswith(b"\n"):
                if shows_progress and re.match(b"orrery: (?!warning: |error: )", line):
                    sys.stderr.write(line.decode("utf-8", "replace"))
            log.seek(-len(line), os.SEEK_CUR)

        if (code := run.wait(pass_on_progress)) != 0:
            raise OrreryError(scenario.reworded(run.complaint()),
                              code if code in (BAD_INPUT, STALLED, STOPPED) else FAILURE)
        pass_on_progress()
    said = run.log.read_text("utf-8", errors="replace")
    return list(map(scenario.reworded, re.findall("orrery: warning: (.*)", said)))


@contextlib.contextmanager
def expecting(path: Path) -> Iterator[None]:
    """The block must write it anew. A launcher that does not wait would otherwise pass off an earlier file."""
    def version() -> tuple[int, int] | None:
        return (path.stat().st_ino, path.stat().st_mtime_ns) if os.path.exists(path) else None

    earlier = version()
    yield
    if version() == earlier:
        raise OrreryError(NO_RESULTS, FAILURE)


def warn(texts: Iterable[str]) -> None:
    """They point at the line that called the public function."""
    for text in texts:
        warnings.warn(text, OrreryWarning, stacklevel=3)
