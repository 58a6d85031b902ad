"""The read-only mount of a directory of archives."""

import errno
import os
import random

import pytest

from helpers import KIB, MIB, compress, flip, read, run, shell, text, wait_until, write
from mounting import is_mounted

DATA = text(3 * MIB)


@pytest.fixture
def archives(tmp_path):
    (tmp_path / "store/sub").mkdir(parents=True)
    write("store/big.log.bwz", compress(DATA[:MIB], "-b64K") + compress(DATA[MIB:], "-1") + bytes(99))


@pytest.mark.threads
def test_an_archive_is_a_seekable_file(archives, mounts):
    mounts("ro,expand,cache=1M")
    assert os.stat("mnt/big.log").st_size == len(DATA)
    rng = random.Random(1)
    with open("mnt/big.log", "rb", buffering=0) as file:
        for _ in range(100):
            offset, size = rng.randrange(len(DATA)), rng.randrange(100 * KIB)
            assert os.pread(file.fileno(), size, offset) == DATA[offset:offset + size]
    assert read("mnt/big.log") == DATA
    with pytest.raises(OSError) as raised:
        open("mnt/big.log", "ab")
    assert raised.value.errno == errno.EROFS


def test_names(archives, mounts):
    packed = compress(b"inner")
    for name, data in [("t.tbwz", packed), ("both", b"plain"), ("both.bwz", packed),
                       ("fake.bwz", b"not really"), (".bwz", packed), ("other", packed)]:
        write(f"store/sub/{name}", data)
    mounts("expand")
    assert {name: read(f"mnt/sub/{name}") for name in os.listdir("mnt/sub")} == {
        "t.tar": b"inner", "both": b"plain", "both.bwz": packed, "fake.bwz": b"not really",
        ".bwz": packed, "other": packed}
    assert not os.path.exists("mnt/big.log.bwz")
    write("store/new.bwz", packed)
    assert read("mnt/new") == b"inner"
    write("store/new.bwz", compress(b"replaced"))
    wait_until(lambda: read("mnt/new") == b"replaced")


def test_damage_is_an_error_that_is_logged(archives, mounts):
    write("store/cut.bwz", compress(DATA[:999])[:-3])
    flip("store/big.log.bwz", 1000)
    mount = mounts("ro,expand")
    for name in ("big.log", "cut"):
        assert b"Input/output error" in run("cat", f"mnt/{name}", status=1).stderr
    assert run("tail", "-c", "1M", "mnt/big.log").stdout == DATA[-MIB:]
    assert "big.log.bwz: cannot read" in mount.log() and "cut.bwz: cannot open: trunc" in mount.log()


def test_the_daemon_detaches_and_takes_relative_paths(archives, mounts, tmp_path):
    mounts("ro", at="proof-that-fuse-works")
    result = shell("mkdir mnt; bwzfs store/ mnt/ -o ro,expand; wc -c <mnt/big.log; bwzfs -u mnt/")
    assert int(result.stdout) == len(DATA) and not is_mounted(tmp_path / "mnt")
