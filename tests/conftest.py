"""Puts the build under test on PATH, and gives each test an empty working directory."""

import os
import shutil
import subprocess

import pytest

from helpers import BUILD, unavailable
from mounting import Mount

os.environ["PATH"] = f"{BUILD}/cli:{BUILD}/fuse:{os.environ['PATH']}"
os.environ["LC_ALL"] = "C"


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


@pytest.fixture
def mounts(tmp_path):
    """Makes mounts, and fails the test if one is left behind or leaks descriptors."""
    made = []

    def make(*options, **settings):
        made.append(Mount(tmp_path, *options, **settings))
        return made[-1]

    yield make
    for mount in reversed(made):
        mount.finish()
    assert str(tmp_path) not in "".join(line for line in open("/proc/mounts") if "bwzfs" in line)


@pytest.fixture
def mount(mounts):
    """An empty store/, mounted on mnt/."""
    return mounts()


@pytest.fixture
def shared_directory(tmp_path, monkeypatch):
    """Lets other users into the working directory, and gives them the tools."""
    if os.geteuid() != 0:
        unavailable("only root can act as another user")
    for directory in (tmp_path, *tmp_path.parents):
        if "pytest" in str(directory):
            directory.chmod(0o755)
    (tmp_path / "bin").mkdir()
    for tool in (BUILD / "fuse/bwzfs", BUILD / "cli/bwz"):
        shutil.copy(tool, tmp_path / "bin")
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:/usr/sbin:/usr/bin:/sbin:/bin")
