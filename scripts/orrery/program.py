"""Starts and stops runs of the simulator."""

import contextlib
import os
import select
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from .errors import STOPPED, OrreryError

# The options of `orrery run` that shape its results, and so are kept in them.
INPUT_OPTIONS = frozenset((
    "scenario", "workload-configuration", "system-configuration", "network-configuration",
    "logical-topology-configuration", "network-topology", "comm-group-configuration", "remote-memory-configuration",
    "same-trace", "num-passes", "workload-dialect", "backend", "seed", "num-queues-per-dim", "rendezvous-protocol",
    "injection-scale", "compute-scale", "comm-scale", "set"))
ERROR_PREFIX = "orrery: error: "
NO_RESULTS = "the run left no results; check that the launcher waits for it, and that all hosts share the folder"
POLL_SECONDS = 0.01
SECONDS_TO_END = 5
# A run has a session of its own, so that a launcher ends with all that it started. Ctrl-C does not reach it there, and
# Python tells only its main thread. So this script stays in our process group. On a signal, or when its input ends
# because this process has died, it closes its output to tell us, and ends the run's group.
WATCHDOG = 'trap : INT TERM HUP; read -r _; exec >&-; kill -TERM "-$0"'


def rank_under_launcher() -> int | None:
    ranks = [os.environ.get(name, "") for name in ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")]
    return next((int(rank) for rank in ranks if rank.isdecimal()), None)


def launched(program: str, launcher: str) -> list[str]:
    """The words that start the program. No shell ever reads them."""
    if rank_under_launcher() is not None:
        raise OrreryError("this command starts runs of its own, so it cannot be under a launcher; start it "
                          "directly, with an option such as --launcher 'mpirun -np 4'")
    try:
        words = shlex.split(launcher)
    except ValueError as error:
        raise OrreryError(f"--launcher: {error}; balance its quotes") from None
    found = shutil.which(words[0]) if words else None
    if words and found is None:
        raise OrreryError(f"--launcher: '{words[0]}' is not a program on PATH; install it, or give its path")
    return ([os.path.abspath(found), *words[1:]] if found else []) + [program]


def run_command(program: str, launcher: str) -> list[str]:
    """The words up to the options, for a run that writes nothing but its results."""
    return [*launched(program, launcher), "run", "--results-only"]


class Run:
    """One run under way, with its output going to `log`."""

    def __init__(self, command: list[str], log: Path, directory: Path | None = None, is_alone: bool = True) -> None:
        self.log = log
        self.started = time.monotonic()
        self._session = tempfile.TemporaryDirectory(prefix="orrery-", ignore_cleanup_errors=True)
        environment = dict(os.environ)
        if not is_alone:
            # Several mpiruns would bind to the same cores, and race to make and remove one session folder.
            environment.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
            if not any(name.startswith("OMPI_MCA_orte") and name.endswith("tmpdir_base") for name in environment):
                environment["OMPI_MCA_orte_tmpdir_base"] = self._session.name
        with log.open("wb") as output:
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                             cwd=directory, env=environment, start_new_session=True)
        try:
            self._watchdog = subprocess.Popen(["/bin/sh", "-c", WATCHDOG, str(self._process.pid)],
                                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        except BaseException:
            self._end()
            raise

    def exit_code(self) -> int | None:
        """None while it is under way. Raises OrreryError if a signal to this process's group has stopped it."""
        code = self._process.poll()
        assert self._watchdog.stdout is not None
        alarm = select.poll()
        alarm.register(self._watchdog.stdout)
        if alarm.poll(0):
            raise OrreryError("stopped on request", STOPPED)
        return code

    def wait(self, meanwhile: Callable[[], None] = lambda: None) -> int:
        while (code := self.exit_code()) is None:
            meanwhile()
            time.sleep(POLL_SECONDS)
        return code

    def close(self) -> None:
        """Ends it if it is still under way."""
        with self._watchdog:
            self._watchdog.kill()
            self._end()

    def _end(self) -> None:
        for request in (signal.SIGTERM, signal.SIGKILL):
            if self._process.poll() is None:
                with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(self._process.pid, request)
                    self._process.wait(SECONDS_TO_END)
        self._session.cleanup()

    def complaint(self) -> str:
        """Why it failed, without the launcher's remarks."""
        text = self.log.read_text("utf-8", errors="replace")
        if ERROR_PREFIX in text:
            return text.split(ERROR_PREFIX, 1)[1].split("\n-----")[0].split("\nsrun: ")[0].strip()
        code = self._process.wait()
        ending = f"was ended by signal {-code}" if code < 0 else f"exited with {code}"
        said = " ".join(text.replace("--", "").split())[:300]
        return f"the run {ending}" + (f": {said}" if said else "")
