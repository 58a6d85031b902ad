"""A write that succeeded is never dropped for lack of space, on any filesystem."""

import errno
import mmap
import os
import shutil
import threading

import pytest

from disks import BOUNDED
from helpers import KIB, MIB, noise, read, run, shell, text, wait_until, write
from mounting import errno_of, in_child

on_every_disk = pytest.mark.parametrize("kind", BOUNDED)


def fill(directory="disk"):
    """Takes all the space that there is. It forks nothing, which would flush our open files."""
    with open(f"{directory}/filler", "ab", buffering=0) as filler:
        size = 64 * MIB
        while size >= KIB:
            end = os.fstat(filler.fileno()).st_size
            if errno_of(os.posix_fallocate, filler.fileno(), end, size) != 0:
                size //= 2
        for size in (64 * KIB, 4 * KIB, 100):
            while errno_of(filler.write, os.urandom(size)) == 0:
                pass


def append(path, data):
    """As a shell does, it never looks at the result of close. Returns the bytes that were taken."""
    try:
        fd = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        try:
            return data[:os.write(fd, data)]
        finally:
            errno_of(os.close, fd)
    except OSError as error:
        assert error.errno == errno.ENOSPC
        return b""


@on_every_disk
def test_each_append_fails_or_is_kept(disks, mounts, kind):
    disks(kind)
    mount = mounts(store="disk/store")
    kept = append("mnt/log", b"first\n")
    fill()
    taken = [append("mnt/log", b"line %d %s\n" % (number, b"x" * 40)) for number in range(300)]
    new = append("mnt/new", b"x\n")
    os.unlink("disk/filler")
    mount.remount()
    assert b"" in taken or kind.startswith("btrfs")  # it may always find a little more
    assert read("mnt/log") == kept + b"".join(taken)
    assert (read("mnt/new") if os.path.exists("mnt/new") else b"") == new and mount.log() == ""


@on_every_disk
def test_the_disk_fills_between_write_and_close(disks, mounts, kind):
    disks(kind)
    mount = mounts(store="disk/store")
    write("mnt/update", b"old")
    write("mnt/cut", noise(99999))
    data = {"new": noise(1500 * KIB), "small": b"x", "update": b"old" + noise(70000), "cut": noise(99999)[:5]}
    files = {name: open(f"mnt/{name}", "ab", buffering=0) for name in [*data, "long"]}
    for name in ("new", "small", "update"):
        rest = data[name][os.stat(f"mnt/{name}").st_size:]
        assert files[name].write(rest) == len(rest)
    files["cut"].truncate(5)
    files["long"].truncate(MIB)
    fill()
    for file in files.values():
        file.close()
    mount.kill()
    mount.start()
    assert {name: read(f"mnt/{name}") for name in files} == {**data, "long": bytes(MIB)}


@pytest.mark.threads
@pytest.mark.parametrize("kind", ["ext4", "xfs", "btrfs-zstd", "ext2"])
def test_another_program_takes_every_block_that_comes_free(disks, mounts, kind):
    disks(kind)
    mount = mounts("block=64K", store="disk/store")
    stop, kept = threading.Event(), {f"mnt/{number}": b"" for number in range(4)}

    def compete():
        while not stop.is_set():
            errno_of(fill)
            errno_of(lambda: os.truncate("disk/filler", max(os.stat("disk/filler").st_size - 300 * KIB, 0)))

    thread = threading.Thread(target=compete)
    for path in kept:
        write(path, b"")
    fill()
    thread.start()
    try:
        def has_gone_on_long_enough():
            for path in kept:
                kept[path] += append(path, text(MIB)[len(kept[path]):][:9000] + noise(9000, len(kept[path])))
            return sum(map(len, kept.values())) > 200 * KIB
        wait_until(has_gone_on_long_enough)
    finally:
        stop.set()
        thread.join()
    mount.remount()
    assert {path: read(path) for path in kept} == kept and mount.log() == ""


def test_a_copy_that_shares_the_last_block(disks, mounts):
    disks("xfs")
    mount = mounts(store="disk/store")
    write("mnt/log", b"first\n")
    shell("cp --reflink=always disk/store/log disk/copy")
    with open("mnt/log", "ab", buffering=0) as log:
        log.write(b"second\n")
        fill()
    mount.remount()
    assert read("mnt/log") == b"first\nsecond\n"


def test_a_quota(disks, mounts):
    disks("btrfs")
    shell("btrfs quota enable disk; btrfs subvolume create disk/store; btrfs qgroup limit 2M disk/store")
    mount, kept = mounts(store="disk/store"), b""
    with pytest.raises(OSError) as raised, open("mnt/f", "wb", buffering=0) as file:
        while True:
            piece = noise(50000, len(kept))
            kept += piece[:file.write(piece)]
    assert raised.value.errno == errno.EDQUOT and len(kept) > 300 * KIB
    mount.remount()
    assert read("mnt/f") == kept


def test_the_daemons_limit_on_file_sizes(mounts):
    mount = mounts(prefix=["prlimit", "--fsize=100000"])
    with open("mnt/f", "wb", buffering=0) as file:
        file.write(noise(15 * 4096))
        assert errno_of(file.write, noise(60000, 1)) == errno.EFBIG
    mount.remount()
    assert read("mnt/f") == noise(15 * 4096)


def surplus(path):
    status = os.stat(path)
    return status.st_blocks * 512 - status.st_size


@pytest.mark.parametrize("kind", ["tmpfs", "ext4", "xfs"])
@pytest.mark.parametrize("ending", ["close", "mount", "--pack"])
def test_reserved_space_comes_back(disks, mounts, kind, ending):
    disks(kind)
    mount = mounts(store="disk/store")
    write("mnt/old", b"old")
    files = [open(f"mnt/{name}", "ab", buffering=0) for name in ("new", "old")]
    for file in files:
        file.write(text(900 * KIB))
    assert surplus("disk/store/new") >= 900 * KIB
    modified = os.stat("disk/store/old").st_mtime_ns
    if ending != "close":
        mount.process.kill()
        mount.process.wait()
    assert [errno_of(file.close) == 0 for file in files] == [ending == "close"] * 2
    if ending != "close":
        mount.kill()
        mount.start() if ending == "mount" else run("bwzfs", ending, "disk/store")
    assert surplus("disk/store/new") <= 8 * KIB and surplus("disk/store/old") <= 8 * KIB
    assert os.stat("disk/store/old").st_mtime_ns == modified
    if mount.process:
        assert os.listxattr("mnt") == []
        mount.stop()
    assert os.listxattr("disk/store") == []


@pytest.mark.parametrize("how", ["write", "plain", "mapping", "fallocate"])
def test_a_user_stops_at_roots_reserve(shared_directory, disks, mounts, how):
    disks("ext4-reserve")
    shell("mkdir -m 777 disk/store; echo plain >disk/store/plain; cp disk/store/plain disk/store/fallocate;"
          "chmod 666 disk/store/*")
    mounts("allow_other", store="disk/store")

    def use_all():
        with open(f"mnt/{how}", "a+b", buffering=0) as file:
            for number in range(60):
                if how == "fallocate":
                    os.posix_fallocate(file.fileno(), number * MIB, MIB)
                elif how == "mapping":
                    file.truncate((number + 1) * MIB)
                    with mmap.mmap(file.fileno(), MIB, offset=number * MIB) as mapping:
                        mapping[:] = noise(MIB, number)
                        mapping.flush()
                else:
                    file.write(noise(MIB, number))

    assert errno_of(in_child(use_all, 4001)) == errno.ENOSPC
    disk = os.statvfs("disk")
    assert disk.f_bavail * disk.f_frsize < 2 * MIB and disk.f_bfree * disk.f_frsize >= 10 * MIB
    write("mnt/roots", noise(5 * MIB))


def test_deleting_frees_the_space_at_once(small_disk, mounts):
    mounts(store="disk/store")
    for _ in range(5):
        write("mnt/f", noise(2 * MIB))
        os.unlink("mnt/f")
        wait_until(lambda: shutil.disk_usage("disk").used == 0)
