"""The completions are tried by pressing Tab in real shells."""

import os
import pty
import re
import select
import subprocess

import pytest

from helpers.outside import wait_for

SHELLS = {"bash": (["bash", "--norc", "--noprofile", "-i"], "source completion"),
          "zsh": (["zsh", "-fi"], "autoload -U compinit; compinit -Du; source completion")}
COMPLETIONS = {
    "sch": "schema",
    "run --scen": "run --scenario",
    "--backend=cong": "--backend=congestion",
    "run --seed 1 --backend ana": "run --seed 1 --backend analytical",
    "check --scenario stu": "check --scenario study.yml",
    "check --scenario=stu": "check --scenario=study.yml",
    "run --scenario two": "run --scenario two words.yml",
    "run --rendezvous-protocol f": "run --rendezvous-protocol false",
    "run --logging-folder st": "run --logging-folder store",
    "run --seed stu": "run --seed stu",
    "run --set seed=": "run --set seed=",
    "resume stu": "resume study.yml",
    "keys topology.dr": "keys topology.dragonfly",
    "init se": "init serving",
    "sweep --laun": "sweep --launcher",
    "sweep --backend pa": "sweep --backend packet",
    "report study.yml stu": "report study.yml study.yml",
    "timeline --np": "timeline --npus",
}


def furnish(shop, shell):
    shop.write("completion", shop("completion", shell).stdout)
    shop.write("study.yml", "")
    shop.write("two words.yml", "")
    (shop / "store").mkdir()


def subcommands(shop):
    return re.findall(r"^  (\w+) ", shop("--help").stdout.split("Subcommands:")[1], re.MULTILINE)


def type_into(shop, command, keys):
    """Returns when the shell has exited."""
    keyboard, terminal = pty.openpty()
    shell = subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal, cwd=shop.folder,
                             start_new_session=True, env={"PATH": os.environ["PATH"], "HOME": str(shop.folder)})

    def has_exited():
        while select.select([keyboard], [], [], 0)[0]:
            os.read(keyboard, 4096)
        return shell.poll() is not None

    try:
        os.write(keyboard, keys.encode())
        wait_for(has_exited)
    finally:
        shell.kill()
        os.close(keyboard)
        os.close(terminal)


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_commands_options_and_values(shop, shell):
    furnish(shop, shell)
    command, loading = SHELLS[shell]
    type_into(shop, command, f'{loading}; orrery() {{ echo "$*" >>typed; }}\n' +
              "".join(f"orrery {start}\t\n" for start in COMPLETIONS) + "exit\n")
    assert [line.rstrip("/") for line in (shop / "typed").read_text().splitlines()] == list(COMPLETIONS.values())


def test_fish_offers_the_same(shop):
    furnish(shop, "fish")
    for start, whole in COMPLETIONS.items():
        offers = shop.shell("fish", "--no-config", "-c", f"source completion; complete -C 'orrery {start}'",
                            env={"HOME": str(shop.folder)}).stdout
        word = start.split()[-1]
        # Fish also offers what only has those letters somewhere.
        offered = [line.split("\t")[0].rstrip("/") for line in offers.splitlines() if line.startswith(word)]
        assert start.removesuffix(word) + (offered or [word])[0] == whole


def test_the_man_page_has_every_option_and_renders_cleanly(shop):
    page = shop.write("orrery.1", shop("man").stdout)
    done = shop.shell("groff", "-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=78n", page)
    assert done.stderr == "" and max(map(len, done.stdout.splitlines())) <= 78
    assert len(subcommands(shop)) > 10
    for command in subcommands(shop):
        assert f"\n   {command}\n" in done.stdout
        for option in re.findall(r"--[a-z-]+", shop(command, "--help").stdout):
            assert option in done.stdout


@pytest.mark.parametrize("tool", ["sweep", "report", "timeline"])
def test_the_study_tools_are_declared_as_python_parses_them(shop, tool):
    page = re.sub(r"\\(&|f.)|\\(?=-)", "", shop("man").stdout).replace("\\(aq", "'")
    own_part = re.search(rf"\.SS {tool}\n(.*?)\n\.(SS|PP)", page, re.DOTALL)[1]
    declared = [(term.split(", ")[-1].removesuffix("..."), text.lower())
                for term, text in re.findall(r"\.TP\n(.*)\n(.*)\.", own_part)]
    entries = re.findall(r"^  (\S.*?)(?:  +|\n +)(.*)", shop(tool, "--help", env={"COLUMNS": "500"}).stdout, re.M)
    parsed = [(term.split(", ")[-1].removesuffix("..."), text.lower())
              for term, text in entries if term != "-h, --help"]
    assert declared == parsed
