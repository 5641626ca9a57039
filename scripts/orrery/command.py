"""Runs one study tool, and turns its faults into a message and an exit code."""

import importlib
import signal
import sys

from .errors import FAILURE, STOPPED, OrreryError
from .program import rank_under_launcher
from .text import printable

MODULES = {"sweep": ".sweeps.command", "report": ".report.command", "timeline": ".timeline"}


def main(program: str, tool: str, *words: str) -> int:
    if rank_under_launcher() not in (None, 0):
        return 0
    for stop in (signal.SIGTERM, signal.SIGHUP):
        # Under nohup, a hang-up stays ignored.
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)
    try:
        importlib.import_module(MODULES[tool], __package__).main(program, list(words))
        return 0
    except OrreryError as error:
        message, code = str(error), error.exit_code
    except OSError as error:
        message, code = f"{error.filename or tool}: {error.strerror or error}; check the path and the disk", FAILURE
    except MemoryError:
        message, code = "out of memory; use a machine with more", FAILURE
    except KeyboardInterrupt:
        message, code = "stopped on request", STOPPED
    print("orrery: error: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return code
