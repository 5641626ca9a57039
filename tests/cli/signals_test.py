import os
import signal
import subprocess
from pathlib import Path

import pytest

from helpers.outside import endless_scenario, scenario, wait_for


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_request_to_stop_while_mpi_starts_is_kept(shop, number):
    shop.write("study.yml", endless_scenario())
    # Rank 0 cannot leave MPI_Init until rank 1 has come.
    shop.write("rank.sh", 'if [ "$OMPI_COMM_WORLD_RANK" = 0 ]; then echo $$ >id; mv id first; '
               'else until [ -e go ]; do sleep 0.05; done; fi; exec "$@"')
    with subprocess.Popen(["mpirun", "-np", "2", "sh", "rank.sh", shop.program, "run", "--scenario=study.yml",
                           "--checkpoint=state"], cwd=shop.folder, stdin=subprocess.DEVNULL) as launcher:
        try:
            wait_for((shop / "first").exists)
            first = int((shop / "first").read_text())
            wait_for(lambda: len(list(Path(f"/proc/{first}/task").iterdir())) > 1)
            os.kill(first, number)
            shop.write("go", "")
            wait_for(lambda: launcher.poll() is not None)
        finally:
            launcher.terminate()
    assert launcher.returncode == 4 and (shop / "state").exists()


def test_under_nohup_a_hang_up_stays_ignored(shop):
    shop.shell("nohup", "strace", "--output=calls", "--inject=fsync:signal=HUP", shop.program, "run", "--scenario",
               shop.write("study.yml", scenario()))
    assert "SIGHUP" in (shop / "calls").read_text() and (shop / "results.h5").exists()
