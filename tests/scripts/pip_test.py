import os
import shutil

import pytest

from helpers.outside import BUILD, SOURCE, scenario

# Debian's wheels of pip's own tools.
WHEELS = "/usr/share/python-wheels"
FIND = "from orrery.locate import find_program; print(find_program())"


@pytest.fixture(autouse=True)
def nothing_else_names_the_program(monkeypatch, shop):
    for name in ("ORRERY_PROGRAM", "PYTHONPATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(shop / "on-path"))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


@pytest.fixture
def clone(shop):
    """Its name would hide the package from a Python that is started beside it, if the package let it."""
    folder = shop / "my études" / "orrery"
    shutil.copytree(SOURCE / "scripts", folder / "scripts", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.cfg", "LICENSE", "CMakeLists.txt"):
        shutil.copy(SOURCE / name, folder)
    (folder / "build").mkdir()
    return folder


def files_under(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if "__pycache__" not in path.parts}


def python_says(shop, code, python="venv/bin/python", **env):
    """Its output, or the error of Orrery that ends it."""
    guarded = f"import os, orrery\ntry: {code}\nexcept orrery.OrreryError as error: print(error)"
    return shop.shell(python, "-c", guarded, env=env).stdout.strip()


def link_program(path):
    path.parent.mkdir(exist_ok=True)
    path.symlink_to(BUILD / "orrery")
    return str(path)


@pytest.mark.parametrize("part, options", [
    (".", [f"--find-links={WHEELS}"]), ("scripts", ["--no-build-isolation"]), (".", ["--no-build-isolation", "-e"])],
    ids=["isolated", "scripts", "editable"])
def test_pip_installs_a_clone_whose_program_is_built_later(shop, clone, part, options):
    before = files_under(clone)
    shop.shell("/usr/bin/python3", "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    shop.shell("venv/bin/python", "-m", "pip", "install", "--no-index", "--no-deps", "--no-cache-dir", *options,
               clone / part)
    assert files_under(clone) == before
    assert f"in {clone}, build it with 'scripts/install-packages" in python_says(shop, "orrery.run({})")

    link_program(clone / "build/orrery")
    python = shop / "venv/bin/python"
    for shop.folder in (clone, clone.parent):
        package, npus = python_says(shop, f"print(orrery.__path__[0], len(orrery.run({scenario()}).npus), sep='|')",
                                    python).split("|")
        assert npus == "8" and package.startswith(str(clone / "scripts" if "-e" in options else python.parents[1]))
    assert files_under(shop / package) == files_under(SOURCE / "scripts/orrery")


def test_the_variable_comes_first_then_the_clone_then_the_path(shop, clone):
    def found(**env):
        return python_says(shop, FIND, "/usr/bin/python3", PYTHONPATH=clone / "scripts", **env)

    assert link_program(shop / "on-path/orrery") == found()
    assert link_program(clone / "build/orrery") == found()
    assert link_program(shop / "mine") == found(ORRERY_PROGRAM="./mine")
    assert "ORRERY_PROGRAM: 'absent' is not a program" in found(ORRERY_PROGRAM="absent")


def test_a_package_finds_the_program_of_its_prefix_or_build_folder(shop, clone):
    def found(folder):
        return python_says(shop, FIND, "/usr/bin/python3", PYTHONPATH=folder)

    shutil.copytree(clone / "scripts/orrery", shop / "prefix/lib/python3/dist-packages/orrery")
    link_program(shop / "on-path/orrery")
    assert link_program(shop / "prefix/bin/orrery") == found(shop / "prefix/lib/python3/dist-packages")

    os.makedirs(clone / "build-debug/python")
    os.symlink(clone / "scripts/orrery", clone / "build-debug/python/orrery")
    link_program(clone / "build/orrery")
    assert link_program(clone / "build-debug/orrery") == found(clone / "build-debug/python")
