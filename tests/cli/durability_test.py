"""What a crash or a failing disk leaves of an output, as the system calls show it."""

import re

import pytest

from helpers.outside import scenario

RUN = ["run", "--scenario=study.yml"]
WRITERS = {"results": [*RUN, "--output=out/file"], "checkpoint": [*RUN, "--until=1us", "--checkpoint=out/file"],
           "tool": ["timeline", "traced.h5", "--output=out/file"]}


@pytest.fixture(params=WRITERS)
def words(request, shop):
    """A command that replaces out/file."""
    shop.simulate(scenario(), "--trace-npus=0", output="traced.h5")
    (shop / "out").mkdir()
    shop.write("out/file", "earlier")
    return WRITERS[request.param]


def traced(shop, words, *options, code=0):
    return shop.shell("strace", "--output=calls", "--decode-fds=path", "--trace=fsync,/^rename", *options,
                      shop.program, *words, code=code)


def calls(shop):
    """Each as `fsync PATH` or `rename TARGET`, with short paths."""
    text = re.sub(r"\.\w+\.part", ".part", (shop / "calls").read_text().replace(f"{shop.folder}/", ""))
    return [" ".join(filter(None, call))
            for call in re.findall(r'^(?:(fsync)\(\d+<(.*)>|(rename).*"(.*)")', text, re.MULTILINE)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_is_flushed_before_it_is_renamed_and_its_folder_after(shop, words):
    traced(shop, words)
    assert calls(shop)[:3] == ["fsync out/file.part", "rename out/file", "fsync out"]


def test_a_file_that_cannot_be_flushed_replaces_nothing(shop, words):
    assert "out/file: " in traced(shop, words, "--inject=fsync:error=EIO:when=1", code=1).stderr
    assert contents(shop / "out") == {"file": b"earlier"}


def test_a_folder_that_fails_to_flush_is_reported_unless_it_never_can(shop, words):
    assert "out/file: was written, but" in traced(shop, words, "--inject=fsync:error=EIO:when=2", code=1).stderr
    assert contents(shop / "out")["file"] != b"earlier"
    (shop / "out/file").unlink()
    assert traced(shop, words, "--inject=fsync:error=EINVAL:when=2").stderr == ""


def test_results_that_a_sweep_sets_aside_are_flushed_in_both_folders(shop):
    sweep = ["sweep", "--scenario", shop.write("study.yml", scenario()), "--vary=seed=1"]
    shop(*sweep)
    shop.write("study.yml", scenario({"steps": 2}))
    traced(shop, sweep)
    assert calls(shop)[0].startswith("rename sweep/superseded/")
    assert calls(shop)[1:3] == ["fsync sweep/superseded", "fsync sweep/points"]


def test_a_limit_on_the_size_of_files_is_an_ordinary_error(shop, words):
    assert "File too large" in shop.shell("prlimit", "--fsize=100", shop.program, *words, code=1).stderr
    assert contents(shop / "out") == {"file": b"earlier"}


@pytest.mark.parametrize("name", ["HUP", "PIPE", "TERM", "USR1", "XCPU"])
def test_a_fatal_signal_leaves_no_half_written_file(shop, name):
    shop.write("study.yml", scenario())
    shop.shell("bash", "-c", f'strace --output=calls --inject=fsync:signal={name} "$@"; [[ $(kill -l $?) == {name} ]]',
               "-", shop.program, *RUN)
    assert set(contents(shop.folder)) == {"study.yml", "calls"}


@pytest.mark.parametrize("command", ["--version", "keys", "check --scenario study.yml"])
def test_output_that_is_lost_is_an_error(shop, command):
    shop.write("study.yml", scenario())
    assert "standard output could not" in shop.shell("sh", "-c", f'"$0" {command} >/dev/full', shop.program,
                                                     code=1).stderr
