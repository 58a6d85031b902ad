"""Packing and taking files out can be cut at any point, by a kill or by a power cut."""

import fcntl
import itertools
import os
import struct
import subprocess

import pytest

from helpers import MIB, run, shell, unavailable, wait_until
from mounting import describe_tree, is_mounted
from solid import contents_of, fill_tree, loose, make_solid, pack

SHUT_DOWN, WITHOUT_FLUSHING = 0x8004587D, 2
pytestmark = pytest.mark.unsanitized


class Disk:
    """An ext4 that can lose all that has not been synced."""

    def __init__(self):
        os.mkdir("disk")
        open("image", "w").close()
        os.truncate("image", 16 * MIB)
        run("mkfs.ext4", "-qF", "image")
        self.mount()

    def mount(self):
        if run("mount", "-o", "loop,noauto_da_alloc,commit=600", "image", "disk", status=None).returncode != 0:
            unavailable("cannot mount ext4")

    def cut_power(self, commits):
        """With `commits`, the journal has got further than the data."""
        fd = os.open("disk", os.O_RDONLY)
        fcntl.ioctl(fd, SHUT_DOWN, struct.pack("I", WITHOUT_FLUSHING - commits))
        os.close(fd)
        run("umount", "disk")
        self.mount()


@pytest.fixture
def disk():
    yield Disk()
    run("umount", "--lazy", "disk")


def killed_at(call, turn):
    return ["strace", "-f", "-o", "/dev/null", "-e", f"inject={call}:signal=KILL:when={turn}"]


@pytest.mark.parametrize("command", ["--pack --solid", "--pack --solid --level=1", "--unpack"])
@pytest.mark.parametrize("call", ["renameat2", "unlinkat", "fsync"])
def test_converting(disk, mounts, command, call):
    fill_tree("original", 2)
    expected = describe_tree("original")
    if command != "--pack --solid":
        pack("original")
    for turn in itertools.count(1):
        shell("rm -rf disk/store; cp -a original disk/store; sync -f disk")
        killed = run(*killed_at(call, turn), "bwzfs", *command.split(), "disk/store", status=None).returncode != 0
        if turn % 3:
            disk.cut_power(commits=turn % 3 == 1)
        mount = mounts(store="disk/store")
        found = describe_tree("mnt")
        if turn % 3:
            found["d"] = (*found["d"][:-1], expected["d"][-1])  # a power cut can change a directory's time
        assert found == expected
        os.unlink("mnt/d/f1")
        mount.stop()
        run("bwzfs", *command.split(), "disk/store")
        run("bwzfs", "--unpack", "disk/store")
        assert sorted(contents_of("disk/store")) == ["d/f0", "f0", "f1"]
        if not killed:
            break
    assert turn > 2


@pytest.mark.parametrize("call", ["renameat2", "unlinkat", "fsync", "fchmod"])
def test_taking_out(disk, mounts, call):
    contents = make_solid("original", 3)
    os.mkdir("mnt")
    for turn in itertools.count(1):
        shell("rm -rf disk/store; cp -a original disk/store; sync -f disk")
        daemon = subprocess.Popen([*killed_at(call, turn), "bwzfs", "-f", "disk/store", "mnt"])
        wait_until(lambda: is_mounted(os.path.abspath("mnt")) or daemon.poll() is not None)
        script = "for n in 0 1 2; do echo more | dd of=mnt/d/f$n oflag=append conv=notrunc,fsync || exit; echo; done"
        synced = shell(script, status=None).stdout.count(b"\n")
        run("fusermount3", "-uz", "mnt", status=None)
        daemon.wait()
        disk.cut_power(commits=turn % 2)
        mount = mounts(store="disk/store")
        assert contents_of("mnt") in [{**contents, **{f"d/f{n}": contents[f"d/f{n}"] + b"more\n" for n in range(count)}}
                                      for count in (synced, min(synced + 1, 3))]
        shell("rm mnt/d/f*; rmdir mnt/d")
        mount.stop()
        assert loose("disk/store") == []
        if synced == 3:
            break
    assert turn > 2


def test_a_deletion_is_on_disk_after_its_directory_is_synced(disk, mounts):
    contents = make_solid("disk/store")
    mount = mounts(store="disk/store")
    shell("sync -f disk; rm mnt/d/f1; sync mnt/d")
    mount.kill()
    disk.cut_power(commits=False)
    mount.start()
    del contents["d/f1"]
    assert contents_of("mnt") == contents
    mount.stop()
