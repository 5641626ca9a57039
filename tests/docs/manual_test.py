"""Runs the manual's commands and scenarios, and checks its links.

The `sh` and `python` blocks of a page run in order in one folder. Each line of a `text` block must be in the output
of the block before it, with `...` for anything. A comment `<!-- untested: REASON -->` before a block leaves it out.
A `diagram` block is only a picture.
"""

import os
import re
import shutil
import textwrap

import numpy as np
import pytest
from matplotlib.image import imread

from helpers.outside import BUILD, EXAMPLES, SOURCE, Workshop, scenario

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- untested: [^\n]+ -->\n)?```(\w*)\n(.*?)```", re.DOTALL)
TOPOLOGY = ("{type: leaf-spine, leaves: 2, npus-per-leaf: 4, bandwidth: 1GB/s, latency: 1us, npus-per-server: 2, "
            "scale-up: {bandwidth: 9GB/s, latency: 1us}}")
# Stand-ins for Slurm.
PROGRAMS = {"srun": 'while [[ $1 == -* || $1 == [0-9]* ]]; do shift; done; exec mpirun -np 2 "$@"',
            "scontrol": "exit 1"}


def blocks_of(page):
    return [(language, text) for untested, language, text in BLOCK.findall(page.read_text())
            if not untested and language != "diagram"]


def furnish(shop):
    """Gives the folder a checkout's folders, and the files that the manual takes to be the reader's."""
    for name, target in {"examples": EXAMPLES, "scripts": SOURCE / "scripts", "build": BUILD}.items():
        (shop / name).symlink_to(target)
    shop.write("study.yml", scenario({"phases": [{"compute": "3ms"}, {"collective": "all-reduce", "size": "8KB"}]}))
    shop.write("hosts", "localhost slots=8\n")
    sizes = [1 << power for power in range(10, 28)]
    shop.write("measured.csv", "nodes,gpus,collective,size_bytes,time_us\n" + "".join(
        f"1,4,all_reduce,{size},{10 + size / 1e5}\n" for size in sizes))
    shop.write("my-runs.csv", "model,gpu,gpus,sequence,global_batch,zero_stage,step_seconds\n"
                              "llama3-8b,h100,8,4096,8,3,0.5\nllama3-3b,h100,8,8192,8,1,0.6\n")
    shop.write("my-serving.csv", "model,gpu,input_tokens,output_tokens,concurrency,ttft_ms,tpot_ms\n"
                                 "llama3-8b,h100,1000,100,4,90,8\nllama3-8b,h100,1000,100,32,200,15\n")
    devices = "".join(f"# Rank {rank} Pid 1 on host device {rank} [0x0{rank}] NVIDIA H100\n" for rank in range(4))
    for kind, redop, pieces, bus_factor in (("all_reduce", "sum", 1, 1.5), ("all_gather", "none", 4, 0.75)):
        log = f"# Using devices\n{devices}# size count type redop root time algbw busbw #wrong\n"
        for size in sizes:
            micros = 10 + size / 1e5
            algbw = size / micros / 1000
            log += f"{size} {size // 4 // pieces} float {redop} -1 "
            log += f"{micros:.2f} {algbw:.2f} {algbw * bus_factor:.2f} 0\n"
        shop.write(f"{kind}.log", log)
    (shop / "bin").mkdir()
    for name, script in PROGRAMS.items():
        (shop / shop.write(f"bin/{name}", f"#!/bin/bash\n{script}\n")).chmod(0o755)


def check_yaml(shop, text):
    """A fragment is put where it belongs, and gets what a scenario cannot do without."""
    first_key = text.split(":")[0]
    if first_key not in ("seed", "machine", "network", "system", "jobs", "bill"):
        text = ("network" if first_key == "faults" else "system") + ":\n" + textwrap.indent(text, "  ")
    words = [] if "topology:" in text or "machine:" in text else [f"--set=network.topology={TOPOLOGY}"]
    words += [] if "jobs:" in text else ["--set=jobs=[{phases: [{compute: 1us}]}]"]
    done = shop("run", "--progress=none", "--scenario", shop.write("fragment.yml", text), *words)
    # A chance that suits a real machine may pick nothing of this small one.
    assert [line for line in done.stderr.splitlines() if "'random' picks no" not in line] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_the_blocks_of_a_page_work(page, tmp_path, installed):
    shop = Workshop(tmp_path, installed / "bin/orrery")
    furnish(shop)
    env = {"PATH": f"{shop / 'bin'}:{installed / 'bin'}:{os.environ['PATH']}", "CMAKE_PREFIX_PATH": str(installed),
           "PYTHONPATH": str(installed / "lib/python3/dist-packages")}
    output = ""
    for language, text in blocks_of(page):
        if language in ("sh", "python"):
            done = shop.shell(*(["bash", "-ec"] if language == "sh" else ["/usr/bin/python3", "-c"]), text, env=env)
            output = done.stderr + done.stdout
        elif language == "text":
            for line in text.splitlines():
                assert re.search(".*".join(map(re.escape, line.split("..."))), output), f"{line}\nis not in\n{output}"
        elif language == "yaml":
            check_yaml(shop, text)
        else:
            assert text in "".join(path.read_text() for path in (EXAMPLES / "extension").glob("*.*")), "not an excerpt"
    if page.name == "tutorial.md":
        shown, made = imread(SOURCE / "docs/tutorial.png"), imread(shop / "study/step.png")
        assert shown.shape == made.shape and np.abs(shown - made).mean() < 0.02


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_in_the_installed_manual(page, installed):
    copy = installed / "share/orrery" / page.relative_to(SOURCE)
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", copy.read_text())):
        target = copy.parent / path if path else copy
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line.lower()).replace(" ", "-") for line in headings], anchor


def test_every_option_is_in_the_manual(shop):
    manual = "".join(page.read_text() for page in PAGES)
    for command in ("run", "check", "resume", "calibrate", "predict", "sweep", "report", "timeline"):
        options = set(re.findall(r"--[a-z-]+", shop(command, "--help").stdout)) - {"--help"}
        assert {option for option in options if not re.search(f"`{option}[` ]", manual)} == set()


def test_the_tables_of_keys_are_the_programs_own(shop):
    shutil.copytree(SOURCE / "docs", shop / "docs")
    shop.shell(SOURCE / "scripts/update-manual", shop.program, "docs")
    for page in (shop / "docs").glob("*.md"):
        assert page.read_text() == (SOURCE / "docs" / page.name).read_text(), "run scripts/update-manual"


def test_every_section_of_keys_is_in_the_manual(shop):
    manual = "".join(page.read_text() for page in PAGES)
    sections = re.findall(r"^## (.*)\n\n((?:\|.*\n)+)", shop("keys").stdout, re.MULTILINE)
    assert len(sections) > 20 and [name for name, table in sections if table not in manual] == []
    assert "give one of scenario, machine" in shop.refusal("keys", "pakcet")


def test_the_source_files_that_the_manual_names_exist():
    layers = "support|engine|network|system|workload|partitions|simulation|calibration|cli|tests|scripts"
    named = {path for page in PAGES for path in re.findall(f"`((?:{layers})/[\\w/.-]*)`", page.read_text())}
    assert len(named) > 20 and {path for path in named if not (SOURCE / path).exists()} == set()
