"""The read-only mount of a directory of archives."""

import errno
import os
import random
import shutil

import pytest

from helpers import KIB, MIB, compress, flip, let_changes_show, noise, read, run, shell, text, wait_until, write
from mounting import describe_tree, is_mounted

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
    let_changes_show()
    assert read("mnt/new") == b"replaced"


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


def test_links_lead_to_the_expanded_file(archives, mounts, tmp_path):
    write("outside.bwz", compress(b"outside"))
    shell(f"""cd store; ln -s big.log.bwz latest.log.bwz; ln -s ../latest.log.bwz sub/chain.bwz
              ln -s big.log.bwz current; ln -s current again.bwz; ln -s $PWD/big.log.bwz absolute.bwz
              ln -s loop.bwz loop.bwz; ln -s missing.bwz dangling.bwz; ln -s {tmp_path}/outside.bwz out.bwz""")
    mounts("expand")
    for name in ("latest.log", "sub/chain", "current", "again", "absolute"):
        assert read(f"mnt/{name}") == DATA and os.path.islink(f"mnt/{name}")
    assert set(os.listdir("mnt")) == {"big.log", "latest.log", "current", "again", "absolute", "sub",
                                      "loop.bwz", "dangling.bwz", "out.bwz"}
    assert read("mnt/out.bwz") == read("outside.bwz")


def test_a_remount_does_not_make_it_writable(archives, mounts):
    write("store/plain", b"plain")
    before = describe_tree("store")
    mounts("expand")
    run("mount", "-i", "-o", "remount,rw", "mnt")
    for change in ("echo >>big.log", ": >plain", "truncate -s 1 big.log", "rm plain", "mv plain x", "mkdir d",
                   "echo >new", "chmod 600 plain", "ln plain y", "ln -s a b", "setfattr -n user.a plain",
                   "touch plain", "rmdir sub"):
        assert b"Read-only file system" in shell(f"cd mnt; {change}", status=1).stderr, change
    assert describe_tree("store") == before


def test_deleted_archives_give_their_space_back(small_disk, mounts):
    os.mkdir("disk/store")
    for name in ("listed", "read", "open"):
        write(f"disk/store/{name}.bwz", compress(noise(MIB)))
    mounts("expand", store="disk/store")
    shell("ls -l mnt; cat mnt/read")
    with open("mnt/open", "rb", buffering=0) as file:
        assert file.read(1) == noise(MIB)[:1]
        shell("rm disk/store/*")
        wait_until(lambda: shutil.disk_usage("disk").used < 1.5 * MIB)
        assert file.read() == noise(MIB)[1:]
    wait_until(lambda: shutil.disk_usage("disk").used == 0)


@pytest.mark.unsanitized
def test_large_blocks_need_a_memory_option(mounts):
    os.mkdir("store")
    # A block of zeros takes no memory, so this one is of noise, which is stored as it is.
    shell("(echo needle; head -c 257M /dev/urandom) | bwz -b300M >store/big.bwz")
    assert b"--memory" in run("bwzgrep", "-a", "^needle", "store/big.bwz", status=2).stderr
    assert run("bwzgrep", "--memory=2G", "-am1", "^needle", "store/big.bwz").stdout == b"needle\n"
    refusing = mounts("expand", at="refusing")
    run("head", "-n1", "refusing/big", status=1)
    mounts("expand,memory=2G")
    assert run("head", "-n1", "mnt/big").stdout == b"needle\n" and "memory=" in refusing.log()
    os.unlink("store/big.bwz")


def test_a_file_may_start_with_a_skippable_frame(archives, mounts):
    write("store/own.bwz", b"\x50\x2a\x4d\x18\4\0\0\0mine" + compress(b"content"))
    mounts("ro,expand")
    assert read("mnt/own") == b"content"
