"""Kills, full disks, damage, and mounts that must be refused."""

import errno
import fcntl
import mmap
import multiprocessing
import os
import random
import re
import signal
import struct
import threading
import time

import pytest

from helpers import KIB, MIB, flip, noise, read, run, shell, text, wait_until, write
from mounting import is_mounted


def test_closed_files_are_in_the_store_however_the_mount_ends(mount):
    for number in range(20):
        write(f"mnt/{number}", text(MIB)[number:][:50000 * number])
        shell(f"echo tail >>mnt/{number}")
    shell("fusermount3 -u mnt; cp -r store copy")
    mount.wait()
    for number in range(20):
        expected = text(MIB)[number:][:50000 * number] + b"tail\n"
        assert run("bwz", "-dcf", f"copy/{number}").stdout == expected


def test_sigterm_writes_out_open_files(mount):
    fd = os.open("mnt/f", os.O_WRONLY | os.O_CREAT)
    os.write(fd, b"unclosed")
    mount.process.send_signal(signal.SIGTERM)
    mount.wait()
    with pytest.raises(OSError):
        os.close(fd)
    assert run("bwzcat", "store/f").stdout == b"unclosed" and not is_mounted(mount.path)


def page(version):
    return (b"%07d " % version + noise(8, version)) * 256


class Load:
    """Appends, overwrites and streams until the daemon dies, and notes what was acknowledged."""

    def __init__(self):
        self.lines, self.versions, self.copies = 0, [0] * 40, 0
        self.stream = text(2 * MIB)

    def append(self):
        self.lines = read("mnt/log").count(b"\n")
        while True:
            with open("mnt/log", "ab") as log:
                log.write(b"line %d\n" % self.lines)
            self.lines += 1

    def overwrite(self):
        rng = random.Random(self.lines)
        while True:
            slot, version = rng.randrange(40), max(self.versions) + 2
            with open("mnt/pages", "r+b") as pages:
                os.pwrite(pages.fileno(), page(version), slot * 4096)
            self.versions[slot] = version

    def copy(self):
        while True:
            write("mnt/stream", self.stream)
            os.rename(write("mnt/part", self.stream[:99999]), "mnt/closed")
            self.copies += 1

    def progress(self):
        return self.lines, max(self.versions), self.copies

    def run_until_killed(self, mount, seconds):
        errors, killed = [], threading.Event()

        def survive(work):
            try:
                work()
            except OSError as error:
                errors.append((killed.is_set(), error))

        before = self.progress()
        threads = [threading.Thread(target=survive, args=[work])
                   for work in (self.append, self.overwrite, self.copy)]
        for thread in threads:
            thread.start()
        try:
            wait_until(lambda: errors or all(now > then for now, then in zip(self.progress(), before)))
            time.sleep(seconds)
        finally:
            killed.set()
            mount.process.kill()
            for thread in threads:
                thread.join()
            mount.kill()
        assert [by_the_kill for by_the_kill, _ in errors] == [True] * 3, errors

    def verify(self):
        lines = read("mnt/log").splitlines()
        assert len(lines) >= self.lines and lines == [b"line %d" % i for i in range(len(lines))]
        pages = read("mnt/pages")
        for slot, acknowledged in enumerate(self.versions):
            found = pages[slot * 4096:][:4096]
            self.versions[slot] = int(found[:7])
            assert found == page(self.versions[slot]) and self.versions[slot] >= acknowledged
        assert self.stream.startswith(read("mnt/stream")) and read("mnt/closed") == self.stream[:99999]


def test_kill_under_load_loses_nothing_that_was_closed(mounts):
    mount, load, rng = mounts("block=64K"), Load(), random.Random(1)
    shell("touch mnt/log mnt/stream")
    write("mnt/pages", page(0) * 40)
    for _ in range(12):
        load.run_until_killed(mount, rng.uniform(0.02, 0.3))
        # The first writing of a file may be killed inside a block.
        findings = run("bwzfs", "--check", "store", status=None).stdout.splitlines()
        assert b" files, " in findings[-1]
        assert all(re.match(rb"store/(stream|part): damaged: truncated", line)
                   for line in findings if b"damaged" in line)
        mount.start()
        load.verify()


def test_a_full_disk(small_disk, mounts):
    mount = mounts("block=64K", store="disk/store")
    old = noise(2500 * KIB)
    write("mnt/old", old)
    # Compaction is due, and has no room.
    with open("mnt/old", "r+b") as file:
        file.write(old[:MIB])
    for size in (5 * MIB, 600 * KIB):
        with pytest.raises(OSError) as raised:
            write(f"mnt/new{size}", noise(size, 1))
        assert raised.value.errno == errno.ENOSPC
    with pytest.raises(OSError) as raised, open("mnt/old", "ab", buffering=0) as file:
        while True:
            old += noise(99999, 2)[:file.write(noise(99999, 2))]
    assert raised.value.errno == errno.ENOSPC
    mount.remount()
    assert read("mnt/old") == old and noise(5 * MIB, 1).startswith(read(f"mnt/new{5 * MIB}"))
    shell("rm mnt/*")
    wait_until(lambda: not mount.holds_deleted_files())
    assert read(write("mnt/fits", old)) == old


def fill(disk):
    """Without a child process, which would close, and so flush, the files that we have open."""
    with pytest.raises(OSError):
        write(disk / "filler", bytes(5 * MIB))


# Without chattr(1), for the same reason.
GET_FLAGS, SET_FLAGS, IMMUTABLE = 0x80086601, 0x40086602, 0x10


def get_flags(file):
    return struct.unpack("i", fcntl.ioctl(file, GET_FLAGS, bytes(4)))[0]


def set_flags(file, flags):
    fcntl.ioctl(file, SET_FLAGS, struct.pack("i", flags))


def test_a_small_write_to_a_full_disk_fails_itself(small_disk, mounts):
    mounts(store="disk/store")
    fill(small_disk)
    assert b"No space left" in shell("echo precious >mnt/new", status=1).stderr


def test_a_write_that_fails_changes_nothing(small_disk, mounts):
    mounts(store="disk/store")
    with open("mnt/log", "ab", buffering=0) as log:
        log.write(b"first\n")
        os.fsync(log.fileno())
        fill(small_disk)
        with pytest.raises(OSError):
            log.write(noise(20000))
        os.unlink("disk/filler")
        log.write(noise(20000))
    assert read("mnt/log") == b"first\n" + noise(20000)


def test_an_append_after_lost_data_leaves_no_gap(disks, mounts):
    disks("ext4")
    mount = mounts(store="disk/store")
    write("mnt/log", b"first\n")
    fd = os.open("mnt/log", os.O_WRONLY | os.O_APPEND)
    os.write(fd, noise(20000))
    with open("disk/store/log") as backing:
        set_flags(backing, get_flags(backing) | IMMUTABLE)
        with pytest.raises(OSError):
            os.close(fd)
        wait_until(lambda: "unwritten data is lost" in mount.log())
        set_flags(backing, get_flags(backing) & ~IMMUTABLE)
    shell("echo third >>mnt/log")
    assert read("mnt/log") == b"first\nthird\n"


def test_a_mapping_of_a_plain_file_reports_a_full_disk(small_disk, mounts):
    shell("mkdir disk/store; echo plain >disk/store/f; truncate -s 128K disk/store/f")
    mounts(store="disk/store")
    fill(small_disk)
    shell("truncate -s -8K disk/filler")
    with pytest.raises(OSError), open("mnt/f", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
        mapping[64 * KIB:] = noise(64 * KIB)
        mapping.flush()


@pytest.fixture
def decode_store_file():
    """By a process that is there already: a new child would flush the files that we have open."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        yield lambda stored: pool.apply(decode_copy, [stored])


def decode_copy(stored):
    return run("bwz", "-dcf", write("copy", stored), status=None).stdout


@pytest.mark.threads
@pytest.mark.parametrize("old", [b"", b"old\n"])
def test_a_file_that_stays_open_is_written_out(mounts, decode_store_file, old):
    mounts("commit=1")
    write("mnt/log", old)
    with open("mnt/log", "ab", buffering=0) as log:
        log.write(b"new\n")
        time.sleep(2)  # two intervals
        assert decode_store_file(read("store/log")) == old + b"new\n"


def test_data_waits_for_two_intervals_at_most(mounts, decode_store_file):
    mounts("commit=1,block=4K")
    write("mnt/clock", b"0")

    def await_checkpoint():
        """The next one writes an update out, after it has come to the files that were opened before."""
        with open("mnt/clock", "ab", buffering=0) as clock:
            size = os.stat("store/clock").st_size
            clock.write(b"1")
            wait_until(lambda: os.stat("store/clock").st_size > size)

    await_checkpoint()
    with open("mnt/f", "wb", buffering=0) as file:
        file.write(text(4096 + 5))
        await_checkpoint()
        file.write(b"more")
        await_checkpoint()
        assert decode_store_file(read("store/f")).startswith(text(4096 + 5))


def test_letting_go_of_a_file_does_not_show_as_a_change(mount):
    shell("echo a >mnt/log; echo b >>mnt/log")
    changed = os.stat("mnt/log").st_ctime_ns
    time.sleep(1.1)  # for the kernel to ask again
    for number in range(300):
        write(f"mnt/{number}", b"x")
    wait_until(lambda: os.stat("store/log").st_ctime_ns > changed)
    assert os.stat("mnt/log").st_ctime_ns == changed


def test_damage_costs_its_block_and_is_named(mount):
    data = text(3 * MIB)
    write("mnt/victim", data)
    write("mnt/fine", data[:999])
    mount.stop()
    flip("store/victim", os.stat("store/victim").st_size // 2)
    report = run("bwzfs", "--check", "store", status=1).stdout
    assert b"store/victim: damaged: bytes 1048576-2097151" in report and b"fine" not in report
    mount.start()
    with open("mnt/victim", "rb", buffering=0) as file:
        assert file.read(MIB) == data[:MIB]
        with pytest.raises(OSError) as raised:
            file.read(1)
        assert raised.value.errno == errno.EIO
        assert os.pread(file.fileno(), MIB, 2 * MIB) == data[2 * MIB:]
    assert "store/victim: cannot read at offset" in mount.log()
    os.unlink("mnt/victim")


def test_check_finds_a_cut_file(mount):
    write("mnt/cut", noise(3 * MIB))
    mount.stop()
    os.truncate("store/cut", 2500000)
    assert b"cut: damaged: truncated" in run("bwzfs", "--check", "store", status=1).stdout


def test_a_file_beyond_repair_can_be_listed_and_replaced(mount):
    write("mnt/f", b"x")
    shell("cat store/f store/f >store/joined")
    assert b"Input/output error" in shell("ls -l mnt; cat mnt/joined", status=1).stderr
    assert read(write("mnt/joined", b"anew")) == b"anew"


def test_one_file_changed_ten_thousand_times_stays_small(mount):
    for number in range(10000):
        with open("mnt/log", "ab") as log:
            log.write(b"line %d\n" % number)
    mount.stop()
    content = run("bwzcat", "store/log").stdout
    assert content.count(b"\n") == 10000
    assert os.stat("store/log").st_size < 1.5 * len(run("bwz", input=content).stdout) + 64 * KIB


def test_conflicting_mounts_are_refused(mounts):
    shell("mkdir -p outer/store/inner other")
    mounts(store="outer/store")
    for arguments, reason in [
            ("outer/store other", b"already mounted"), ("outer other", b"inside it is mounted"),
            ("outer/store/inner other", b"inside a store"), ("--pack outer/store", b"already mounted"),
            ("-o ro outer outer/store", b"inside the store"), ("other other", b"inside the store"),
            ("missing other", b"missing: No such file"), ("-u other", b"no store is mounted")]:
        assert reason in run("bwzfs", *arguments.split(), status=1).stderr
    mounts("ro", store="outer/store", at="other")


@pytest.mark.parametrize("arguments", ["", "a", "-u", "a b -o level=0", "a b -o block=1",
                                       "a b -o cache=1K", "--pack --check a", "a b -o nonsense"])
def test_wrong_usage_exits_2(arguments):
    shell("mkdir a b")
    assert b"--help" in run("bwzfs", *arguments.split(), status=2).stderr
