"""Fixtures of the tests that use Orrery from outside. ORRERY_BUILD names the build folder."""

import os
import subprocess
import tempfile

import pytest

from helpers.outside import BUILD, Workshop


@pytest.fixture
def shop(tmp_path):
    return Workshop(tmp_path, BUILD / "orrery")


@pytest.fixture
def notebook(shop, tmp_path_factory, monkeypatch):
    """Lets this process call `orrery.run` in the shop's folder, with an empty folder for temporary files."""
    monkeypatch.chdir(shop.folder)
    monkeypatch.setenv("ORRERY_PROGRAM", str(shop.program))
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("tmp")))
    monkeypatch.setattr(tempfile, "tempdir", None)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """An installed tree, moved since, so that it can rely on no path but its own."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", folder / "first"], check=True, capture_output=True)
    os.rename(folder / "first", folder / "prefix")
    return folder / "prefix"
