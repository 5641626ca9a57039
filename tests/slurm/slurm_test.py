"""What the manual says of Slurm, under the real one that tests/helpers/private-slurm starts."""

import os
import re
import signal
import subprocess

import pytest

import orrery
from helpers.outside import BUILD, EXAMPLES, SOURCE, endless_scenario, same_results, scenario, wait_for

pytestmark = pytest.mark.skipif("ORRERY_PRIVATE_SLURM" not in os.environ,
                                reason="needs a Slurm of its own; start pytest through tests/helpers/private-slurm")

RUN = "orrery run --scenario study.yml"


@pytest.fixture(autouse=True)
def idle_cluster(shop, monkeypatch):
    monkeypatch.setenv("PATH", f"{BUILD}:{os.environ['PATH']}")
    yield
    shop.shell("scancel", "--partition=all")
    wait_for(lambda: not queue(shop))


def queue(shop):
    return shop.shell("squeue", "--noheader", "--format=%T").stdout.split()


def from_the_manual(page, pattern):
    return re.search(pattern, (SOURCE / "docs" / page).read_text(), re.DOTALL)[1]


def batch_script():
    return from_the_manual("clusters.md", r"```sh\n(#!/bin/bash\n#SBATCH.*?)```")


class Job:
    def __init__(self, shop, *words):
        self.shop = shop
        self.id = shop.shell("sbatch", "--parsable", *words).stdout.strip()

    def __getitem__(self, field):
        return re.search(rf"\b{field}=(\S*)", self.shop.shell("scontrol", "show", "job", self.id).stdout)[1]

    def log(self):
        return (self.shop / f"slurm-{self.id}.out").read_text()

    def has_ended(self):
        return self["JobState"] not in ("PENDING", "CONFIGURING", "RUNNING", "COMPLETING")

    def ending(self):
        wait_for(self.has_ended)
        return self["JobState"], self["ExitCode"]

    def ranks_once_it_saves(self):
        """Their process ids. This process namespace has no other runs."""
        wait_for(lambda: (self.shop / "state").exists() or self.has_ended())
        assert not self.has_ended(), self.log()
        return list(map(int, self.shop.shell("pgrep", "--exact", "orrery").stdout.split()))


def submit_the_batch_script(shop, study, seconds_to_wait=60):
    """On two nodes, and with a checkpoint early on, which shows that the run is under way."""
    shop.write("study.yml", study)
    script = batch_script().replace("--checkpoint-every 1800", "--checkpoint-every 0.2")
    script = script.replace("--wait=60", f"--wait={seconds_to_wait}")
    return Job(shop, "--ntasks=2", "--nodes=2", shop.write("job.sh", script))


def test_the_batch_script_outlives_its_time_limit(shop):
    study = scenario({"steps": 3000, "jitter": "5%"})
    job = submit_the_batch_script(shop, study)
    # Slurm looks at time limits only twice a minute, so the run is frozen. It sends SIGCONT ahead of the signal.
    for rank in job.ranks_once_it_saves():
        os.kill(rank, signal.SIGSTOP)
    shop.shell("scontrol", "update", f"JobId={job.id}", "TimeLimit=5")
    wait_for(lambda: job["Restarts"] == "1" or job.has_ended())
    assert not (shop / "results.h5").exists(), job.log()
    shop.shell("scontrol", "update", f"JobId={job.id}", "TimeLimit=4:00:00")
    assert job.ending() == ("COMPLETED", "0:0") and job["Restarts"] == "1", job.log()
    assert job.log().count("Stopped at") == job.log().count("Simulated time") == 1, job.log()
    resumed = orrery.load(shop / "results.h5")
    assert resumed.run["ranks"] == 2
    assert same_results(resumed, orrery.load(shop.simulate(study, output="unbroken.h5")))


def test_a_cancelled_job_saves_and_stays_cancelled(shop):
    job = submit_the_batch_script(shop, endless_scenario())
    job.ranks_once_it_saves()
    shop.shell("scancel", job.id)
    assert job.ending()[0] == "CANCELLED" and job["Restarts"] == "0"
    assert "Stopped at" in job.log()


def test_the_death_of_a_rank_fails_the_job(shop):
    job = submit_the_batch_script(shop, endless_scenario(), seconds_to_wait=2)
    os.kill(job.ranks_once_it_saves()[-1], signal.SIGKILL)
    assert job.ending()[0] == "FAILED" and job["Restarts"] == "0", job.log()


def test_bad_input_fails_the_job(shop):
    job = submit_the_batch_script(shop, scenario({"stpes": 1}))
    assert job.ending() == ("FAILED", "2:0") and job.log().count("orrery: error: ") == 1, job.log()


def test_srun_without_pmix_starts_no_run(shop):
    shop.write("study.yml", scenario())
    assert "use 'srun --mpi=pmix'" in shop.shell("srun", "--ntasks=2", *RUN.split(), code=2).stderr
    assert "PMI" in shop.shell("srun", "--ntasks=2", "--mpi=pmi2", *RUN.split(), code=1).stderr
    assert not (shop / "results.h5").exists()
    shop.shell("srun", "--ntasks=2", "sh", "-c", RUN + " --output $SLURM_PROCID.h5", env={"ORRERY_SEPARATE_TASKS": "1"})
    assert [orrery.load(shop / f"{task}.h5").run["ranks"] for task in (0, 1)] == [1, 1]


def test_a_script_or_a_shell_without_a_launcher_has_one_rank(shop):
    shop.write("study.yml", scenario())
    assert Job(shop, "--ntasks=2", "--wrap", RUN + " --output script.h5").ending() == ("COMPLETED", "0:0")
    # As in a shell, only the task with the terminal runs anything.
    shop.write("typed.sh", f"if [ -t 0 ]; then {RUN} --output shell.h5; fi")
    shop.shell("script", "--return", "--command", "srun --ntasks=2 --mpi=none --pty sh typed.sh", "/dev/null")
    assert [orrery.load(shop / name).run["ranks"] for name in ("script.h5", "shell.h5")] == [1, 1]


def test_mpirun_takes_the_tasks_of_its_job_and_stops_at_the_wall_limit(shop):
    unbroken = orrery.load(shop.simulate(scenario({"steps": 200}), output="unbroken.h5"))
    job = Job(shop, "--nodes=2", "--ntasks=3", "--wrap", f"mpirun {RUN} --checkpoint state --wall-limit 0.001")
    assert job.ending() == ("FAILED", "4:0"), job.log()
    job = Job(shop, "--nodes=2", "--ntasks=3", "--wrap", "mpirun orrery resume state")
    assert job.ending() == ("COMPLETED", "0:0"), job.log()
    resumed = orrery.load(shop / "results.h5")
    assert resumed.run["ranks"] == 3 and same_results(resumed, unbroken)


def test_the_points_of_a_sweep_run_side_by_side_in_a_job(shop):
    (shop / "examples").symlink_to(EXAMPLES)
    sweep = from_the_manual("studies.md", r"(orrery sweep --workload.*?--launcher 'srun.*?)```")
    # No task starts until all four steps have.
    shop.write("meet", '#!/bin/bash\ntouch "step$SLURM_STEP_ID"\n'
               "until [[ -e step0 && -e step1 && -e step2 && -e step3 ]]; do sleep 0.1; done\n")
    (shop / "meet").chmod(0o755)
    job = Job(shop, "--ntasks=8", "--wrap", f"SLURM_TASK_PROLOG=$PWD/meet {sweep}")
    assert job.ending() == ("COMPLETED", "0:0"), job.log()
    assert [(row["status"], row["ranks"]) for row in shop.rows("chunks/results.csv")] == [("ok", "2")] * 4
    assert len(list(shop.folder.glob("step?"))) == 4


def test_a_stopped_sweep_cancels_its_jobs(shop):
    launcher = from_the_manual("clusters.md", r"--launcher '(.*?)'")
    studies = f"{shop.write('short.yml', scenario())},{shop.write('long.yml', endless_scenario())}"
    with subprocess.Popen([shop.program, "sweep", "--launcher", launcher, f"--vary=scenario={studies}"],
                          cwd=shop.folder) as sweep:
        try:
            wait_for(lambda: list(shop.folder.glob("sweep/points/*.done")) and queue(shop) == ["RUNNING"])
        finally:
            sweep.terminate()
    assert sweep.returncode == 4 and [row["status"] for row in shop.rows()] == ["ok", "not run"]
    wait_for(lambda: not queue(shop))


def test_the_scaling_benchmark_fills_one_node_before_the_next(shop):
    (shop / "bench").symlink_to(SOURCE / "bench")
    (shop / "build").mkdir()
    shop.write("build/orrery", '#!/bin/bash\necho "$SLURM_STEP_NUM_TASKS $SLURM_STEP_NUM_NODES" >>"$SLURM_SUBMIT_DIR/'
               'placements"\nexec orrery "$@"\n')
    (shop / "build/orrery").chmod(0o755)
    job = Job(shop, "--nodes=2", "--ntasks-per-node=2", "bench/scaling.sbatch", "--ranks=1,2,4", "--npus=64",
              "--seconds=0.01", "--repeats=1")
    assert job.ending() == ("COMPLETED", "0:0"), job.log()
    assert job.log().count("times faster") == job.log().count("messages/s a rank") == 3
    assert set((shop / "placements").read_text().splitlines()) == {" ", "2 1", "4 2"}
    assert (shop / f"bench-results/{job.id}/strong.png").exists()
