import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from helpers.outside import SOURCE, endless_scenario, wait_for

pytestmark = pytest.mark.usefixtures("notebook")

RUN = "orrery.run('study.yml', ranks=2)"
SWEEP = "orrery.sweep('study.yml', {'seed': range(9)}, jobs=2)"
PLAN = "orrery.plan(model='llama3-405b', gpu='h100', gpus=8192, global_batch=2048, sequence=8192, ranks=2)"
IN_A_THREAD = "concurrent.futures.ThreadPoolExecutor().submit(lambda: {}).result()"


def simulators(shop):
    """The programs that work in its folder, as opposed to their launchers."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "cwd").readlink() == shop.folder and (process / "exe").readlink() == shop.program:
                found.append(process)
        except OSError:
            pass
    return found


def stop(shop, call, send):
    """Returns what Python printed, once it has ended."""
    shop.write("study.yml", endless_scenario())
    code = f"import concurrent.futures, orrery, signal; signal.signal(2, signal.default_int_handler); {call}"
    with subprocess.Popen([sys.executable, "-B", "-c", code], env={**os.environ, "PYTHONPATH": SOURCE / "scripts"},
                          stderr=subprocess.PIPE, text=True, start_new_session=True) as python:
        try:
            wait_for(lambda: len(simulators(shop)) == 2 or python.poll() is not None)
            send(python.pid)
            return python.communicate(timeout=60)[1]
        finally:
            python.kill()


@pytest.mark.parametrize("call, send", [
    (RUN, os.kill), (RUN, os.killpg), (SWEEP, os.kill), (PLAN, os.kill), (IN_A_THREAD.format(RUN), os.killpg),
    (IN_A_THREAD.format(SWEEP), os.killpg)], ids=["run", "terminal", "sweep", "plan", "thread", "sweep in a thread"])
def test_ctrl_c_leaves_no_process_and_no_file(shop, call, send):
    assert stop(shop, call, lambda python: send(python, signal.SIGINT)).endswith("KeyboardInterrupt\n")
    assert simulators(shop) == [] and os.listdir() == ["study.yml"]
    assert os.listdir(os.environ["TMPDIR"]) == []


def test_a_run_ends_when_python_is_killed(shop):
    stop(shop, RUN, lambda python: os.kill(python, signal.SIGKILL))
    wait_for(lambda: not simulators(shop))
