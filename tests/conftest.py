"""Puts the build under test on PATH, and gives each test an empty working directory."""

import os
import subprocess

import pytest

from helpers import BUILD, unavailable

os.environ["PATH"] = f"{BUILD}/cli:{BUILD}/fuse:{os.environ['PATH']}"
os.environ["LC_ALL"] = "C"
# A sanitizer's finding must never pass for one of the tools' own exit statuses.
for variable in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"):
    os.environ[variable] = "exitcode=99:halt_on_error=1"


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_disk(tmp_path):
    """A directory on a filesystem of 4 MiB."""
    path = tmp_path / "disk"
    path.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", path]).returncode != 0:
        unavailable("cannot mount a tmpfs")
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)
