"""Puts the build under test on PATH, and gives each test an empty working directory."""

import os
import random
import shutil

import pytest

from disks import Disks
from helpers import BUILD, MIB, ROOT, run, unavailable
from mounting import Mount

os.environ["PATH"] = f"{BUILD}/cli:{BUILD}/fuse:{os.environ['PATH']}:/usr/sbin:/sbin"
os.environ["LC_ALL"] = "C"


def pytest_addoption(parser):
    parser.addoption("--one-in", type=int, default=1, metavar="N",
                     help="run every test, but only one in N of its cases, which the commit chooses")


def commit():
    """So each commit tries other cases, and a failure can be repeated."""
    return run("git", "-C", ROOT, "rev-parse", "HEAD", status=None).stdout.decode()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    tests = {}
    for item in items:
        tests.setdefault(item.nodeid.partition("[")[0], []).append(item)
    share, seed = config.getoption("one_in"), commit()
    kept = {case for name, cases in tests.items()
            for case in random.Random(seed + name).sample(cases, -(-len(cases) // share))}
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


@pytest.fixture(autouse=True)
def working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def disks(tmp_path):
    """Mounts small filesystems. Ask for it before `mounts`, so that it outlives them."""
    made = Disks(tmp_path)
    yield made.make
    made.finish()


@pytest.fixture
def small_disk(disks):
    """A directory on a filesystem of 4 MiB."""
    return disks("tmpfs", size=4 * MIB)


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
    for tool in (BUILD / "fuse/bwzfs", BUILD / "cli/bwz", BUILD / "cli/bwzcat"):
        shutil.copy(tool, tmp_path / "bin")
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:/usr/sbin:/usr/bin:/sbin:/bin")
