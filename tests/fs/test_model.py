"""Random operations give the same results and errors on the mount as on a plain directory."""

import ctypes
import os
import random
import stat
import time
from pathlib import Path

import pytest

from helpers import noise, run, shell, text, write
from mounting import LIBC, checked, describe_tree, rename2, status_of

NAMES = ["a", "b", "c", "d", "d/a", "d/b", "d/e", "d/e/a", "n" * 256]
NOT_OPEN = 999
MATERIAL = text(60000) + noise(20000) + bytes(20000)


def facts(status):
    return status.st_mode, status.st_nlink, stat.S_ISDIR(status.st_mode) or status.st_size


class Side:
    def __init__(self, root):
        self.root, self.fds = root, {}
        self.named = ()  # the paths of the last step

    def close_all(self):
        while self.fds:
            os.close(self.fds.popitem()[1])

    def step(self, seed):
        rng = random.Random(seed)
        path, other = (f"{self.root}/{rng.choice(NAMES)}" for _ in range(2))
        self.named = os.path.realpath(path), os.path.realpath(other)
        slot = rng.randrange(4)
        fd = self.fds.get(slot, NOT_OPEN)
        offset, size = rng.randrange(1 << rng.randrange(18)), 1 + rng.randrange(1 << rng.randrange(16))
        data = MATERIAL[rng.randrange(len(MATERIAL)):][:size]

        def reopen():
            flags = rng.choice([os.O_RDWR] * 4 + [os.O_WRONLY, os.O_RDONLY])
            for flag, chance in ((os.O_CREAT, .8), (os.O_TRUNC, .15), (os.O_APPEND, .2), (os.O_EXCL, .1)):
                flags |= flag if rng.random() < chance else 0
            self.fds[slot] = os.open(path, flags, 0o666)
            if fd != NOT_OPEN:
                os.close(fd)

        def read_uncached():
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)
            return os.pread(fd, size, offset)

        def set_time():
            os.utime(path, ns=(offset, size))
            return os.stat(path).st_mtime_ns

        actions = [
            (8, reopen), (10, lambda: os.pwrite(fd, data, offset)), (8, lambda: os.write(fd, data)),
            (8, read_uncached), (2, lambda: os.ftruncate(fd, offset)), (2, lambda: os.fsync(fd)),
            (1, lambda: os.truncate(path, offset)), (2, lambda: facts(os.fstat(fd))),
            (2, lambda: checked(LIBC.fallocate(fd, rng.choice([0, 1, 3]), ctypes.c_long(offset),
                                               ctypes.c_long(size)))),
            (4, lambda: rename2(path, other, rng.choice([0, 0, 1, 2]))),
            (2, lambda: os.link(path, other, follow_symlinks=False)), (3, lambda: os.unlink(path)),
            (2, lambda: os.mkdir(path)), (2, lambda: os.rmdir(path)), (1, set_time),
            (1, lambda: os.symlink(rng.choice("abc"), path)), (3, lambda: facts(os.lstat(path))),
            (1, lambda: sorted(os.listdir(path))), (1, lambda: os.chmod(path, 0o700 | size & 0o77)),
            (1, lambda: os.setxattr(path, "user.x", data[:40], rng.choice([0, 1, 2]))),
            (1, lambda: os.getxattr(path, "user.x")), (1, lambda: os.removexattr(path, "user.x")),
        ]
        weights, functions = zip(*actions)
        try:
            return rng.choices(functions, weights)[0]()
        except OSError as error:
            return f"error {error.errno}"


@pytest.mark.threads
@pytest.mark.parametrize("options", ["rw", "defer=0"])
@pytest.mark.parametrize("seed, kind", [(0, None), (1, None), (2, None), (3, "btrfs"), (4, "xfs")])
def test_random_operations(disks, mounts, seed, kind, options):
    if kind:
        disks(kind)
        shell("ln -s disk/store disk/plain .")
    for root in ("store", "plain"):
        os.mkdir(os.path.realpath(root))
        write(f"{root}/a", MATERIAL)
    mount = mounts("block=8K,cache=64K", options)
    outcomes = []
    ours, theirs = Side("mnt"), Side("plain")
    for session in range(4):
        try:
            for step in range(600):
                key = f"{seed} {session} {step}"
                outcomes.append(theirs.step(key))
                assert ours.step(key) == outcomes[-1], key
                if options != "rw" and step % 10 == 0:
                    os.setxattr("mnt", "system.bwzfs.settle", b"")  # so that conversions meet the next steps
        finally:
            ours.close_all()
            theirs.close_all()
        before = describe_tree("mnt")
        mount.remount()
        assert describe_tree("mnt") == before
        assert describe_tree("mnt", times=False) == describe_tree("plain", times=False)
    assert mount.log() == ""
    assert sum(isinstance(outcome, bytes) and outcome != b"" for outcome in outcomes) > 10


def statuses(root):
    return {str(path.relative_to(root)): status_of(path) for path in Path(root).rglob("*")}


def untouched(before, after):
    """A directory's space may grow, and the mount keeps no access times."""
    def comparable(status):
        is_directory = stat.S_ISDIR(status["st_mode"])
        return {field: value for field, value in status.items()
                if "atime" not in field and not (is_directory and field in ("st_size", "st_blocks"))}

    return {name for name in before if name in after and comparable(before[name]) == comparable(after[name])}


def step_both(ours, theirs, key):
    """A file that the step leaves alone on the plain directory must show no change on the mount."""
    before = statuses(ours.root), statuses(theirs.root)
    was_open = {os.fstat(fd).st_ino for fd in ours.fds.values()}
    time.sleep(0.005)  # for the clock that stamps files
    assert ours.step(key) == theirs.step(key), key
    after = statuses(ours.root), statuses(theirs.root)
    # As in any store, writing out an open file moves its change time. Leaving a pack changes only its space.
    named = {os.path.relpath(path, ours.root) for path in ours.named}
    for name in untouched(before[1], after[1]) - untouched(before[0], after[0]):
        changed = {field for field, value in before[0][name].items() if after[0][name][field] != value}
        allowed = {"st_blocks", "st_ctime", "st_ctime_ns"} if after[0][name]["st_ino"] in was_open else \
            {"st_blocks"} if name in named else set()
        assert changed <= allowed, (key, name, changed)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.threads), 1, 2])
def test_random_operations_on_a_solid_store(mounts, seed):
    """Rounds are short, since each change takes a file out of its pack."""
    mount = mounts("attr_timeout=0")
    os.mkdir("plain")
    ours, theirs, packed = Side("mnt"), Side("plain"), 0
    for session in range(25):
        for root in ("mnt", "plain"):
            shell(f"cd {root}; rm -rf b d/b; mkdir -p d/e || true; "
                  "for name in a b c d/a d/b d/e/a d/e/b; do [ -e $name -o -L $name ] || seq 999 >$name || true; done")
        mount.stop()
        run("bwzfs", "--pack", "--solid", "store")
        packed += b"packs:" in run("bwzfs", "--stats", "store").stdout
        mount.start()
        try:
            for step in range(25):
                step_both(ours, theirs, f"{seed} {session} {step}")
        finally:
            ours.close_all()
            theirs.close_all()
        assert describe_tree("mnt", times=False) == describe_tree("plain", times=False)
    assert mount.log() == "" and packed > 15
