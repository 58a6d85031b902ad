"""--pack, --unpack and --stats."""

import itertools
import os
import re
import subprocess

import pytest

from helpers import KIB, MIB, noise, read, run, shell, text, write
from mounting import NOBODY, as_user, describe_tree, make_varied_tree


def stats():
    return {name.decode(): int(value) for name, value in
            re.findall(rb"^([a-z ]+): +(\d+)\b", run("bwzfs", "--stats", "store").stdout, re.M)}


@pytest.mark.threads
def test_pack_and_unpack_keep_everything(mounts):
    make_varied_tree("store", text(2 * MIB))
    expected, root_time, plain = describe_tree("store"), os.stat("store").st_mtime_ns, stats()
    assert b"packed 6 files" in run("bwzfs", "--pack", "store", "-o", "level=1,block=16K").stderr
    fast = stats()
    assert b"packed 0 files" in run("bwzfs", "--pack", "store").stderr
    run("bwzfs", "--pack", "store", "-o", "level=6")
    assert stats()["stored bytes"] < fast["stored bytes"] < plain["stored bytes"] / 5
    assert (fast["content bytes"], fast["plain files"]) == (plain["content bytes"], 0)
    mount = mounts()
    assert describe_tree("mnt") == expected
    mount.stop()
    run("bwzfs", "--unpack", "store")
    assert describe_tree("store") == expected and os.stat("store").st_mtime_ns == root_time
    assert os.stat("store/sparse").st_blocks < 100


@pytest.mark.unsanitized
@pytest.mark.parametrize("command", ["--pack", "--unpack"])
@pytest.mark.parametrize("call", ["/^rename", "utimensat", "unlinkat", "pwrite64"])
def test_a_conversion_can_be_killed_at_each_call(mounts, command, call):
    make_varied_tree("original", text(3000))
    shell("rm original/sparse")
    expected = describe_tree("original")
    if command == "--unpack":
        run("bwzfs", "--pack", "original")
    for turn in itertools.count(1):
        shell("chmod -R u+w store 2>/dev/null || true; rm -rf store; cp -a original store")
        killed = run("strace", "-o", "/dev/null", "-e", f"inject={call}:signal=KILL:when={turn}",
                     "bwzfs", "-othreads=1", command, "store", status=None).returncode != 0
        if turn % 2 == 0:
            run("bwzfs", command, "store")
            assert stats()["plain files"] == (0 if command == "--pack" else 5)
        mount = mounts()
        assert describe_tree("mnt") == expected and sorted(os.listdir("store")) == sorted(os.listdir("mnt"))
        mount.stop()
        if not killed:
            break
    assert turn > 3


def test_what_cannot_be_converted_is_named_and_left(small_disk, mounts):
    os.symlink(small_disk, "store")
    write("store/big", noise(3 * MIB))
    write("store/small", text(5000))
    write("store/linked", b"data")
    os.mkdir("store/inner")
    os.link("store/linked", "store/inner/linked")
    assert b"linked: has hard links outside" in run("bwzfs", "--pack", "store/inner", status=1).stderr
    assert b"big: No space left" in run("bwzfs", "--pack", "store", status=1).stderr
    assert read("store/big") == noise(3 * MIB) and os.stat("store/small").st_size < 4000

    stored = read("store/small")
    mount = mounts()
    write("mnt/nested", stored)
    mount.stop()
    for _ in range(2):
        assert b"nested: its content is" in run("bwzfs", "--unpack", "store", status=1).stderr
    assert run("bwzcat", "store/nested").stdout == stored and read("store/small") == text(5000)


@pytest.mark.parametrize("command", ["--pack", "--unpack"])
def test_a_cut_file_is_not_made_to_look_whole(mount, command):
    write("mnt/cut", noise(3 * MIB))
    mount.stop()
    os.truncate("store/cut", 2500000)
    before = read("store/cut")
    assert b"cut: is cut short" in run("bwzfs", command, "store", status=1).stderr
    assert read("store/cut") == before


@pytest.mark.parametrize("command", ["--pack", "--unpack"])
@pytest.mark.parametrize("closed", ["a", "z"])
def test_links_that_cannot_all_be_replaced_stay_together(shared_directory, mounts, command, closed):
    shell(f"""mkdir -p store/m store/{closed}; seq 9999 >store/m/f; ln store/m/f store/{closed}/f; seq 99 >store/other
              [ {command} = --pack ] || bwzfs --pack store; chown -R {NOBODY} store; chgrp -R {NOBODY} store
              chown 0 store/{closed}""")
    before = describe_tree("store")
    assert b"/f: Permission denied" in run(*as_user(), "bwzfs", command, "store", status=1).stderr
    after = describe_tree("store")
    assert after.pop("other") != before.pop("other") and after == before
    mounts()
    assert read("mnt/m/f").endswith(b"9999\n")


@pytest.mark.parametrize("kind, flags", [("ext4", "dA"), ("xfs", "dS"), ("btrfs", "dC")])
def test_flags_are_kept(disks, kind, flags):
    disks(kind)
    shell(f"""cd disk; mkdir store; cd store; touch flagged none fixed; chattr +{flags} flagged .
              for f in *; do seq 9999 >>$f; done; ln fixed fixed2; chattr +a fixed""")
    before = shell("lsattr disk/store/*").stdout
    assert b"fixed: has flags" in run("bwzfs", "--pack", "disk/store", status=1).stderr
    assert shell("lsattr disk/store/*").stdout == before and os.stat("disk/store/flagged").st_size < 20000
    run("bwzfs", "--unpack", "disk/store")
    assert shell("lsattr disk/store/*").stdout == before


@pytest.mark.unsanitized
@pytest.mark.parametrize("call", ["pwrite64", "fsync", "ftruncate", "fsetxattr", "fremovexattr"])
def test_a_plain_file_that_is_converted_in_place_survives_a_kill(mounts, call):
    """Only a write that makes a plain file start like one of ours converts it."""
    mount = mounts()
    write("mnt/model", b"x")
    mount.stop()
    header, old = read("store/model")[:13], text(40000)
    kills = 0
    for turn in itertools.count(1):
        write("store/f", old)
        mount = mounts("block=16K")
        assert read("mnt/f") == old
        tracer = subprocess.Popen(["strace", "-fp", str(mount.process.pid), "-o", "/dev/null",
                                   "-e", f"inject={call}:signal=KILL:when={turn}"], stderr=subprocess.PIPE)
        assert b"attached" in tracer.stderr.readline()
        has_written = run("dd", "of=mnt/f", "conv=notrunc", input=header, status=None).returncode == 0
        mount.kill()
        tracer.communicate()
        for options in ("ro", "rw"):
            mount = mounts(options)
            assert read("mnt/f") in [header + old[13:]] + [old] * (not has_written)
            assert os.listxattr("mnt/f") == []
            mount.stop()
        assert run("bwz", "-dcf", "store/f").stdout[13:] == old[13:]
        if has_written:
            break
        kills += 1
    assert kills > 0


@pytest.mark.threads
def test_a_batch_that_does_not_fit_goes_one_by_one(small_disk):
    os.mkdir("disk/store")
    contents = {f"disk/store/{number}": noise(100 * KIB, number) for number in range(34)}
    for path, content in contents.items():
        write(path, content)
    assert b"packed 34 files" in run("bwzfs", "--pack", "disk/store").stderr
    assert all(run("bwzcat", path).stdout == content for path, content in contents.items())


def test_no_file_of_a_batch_is_put_in_place_before_the_sync():
    shell("mkdir -p store/{a,b}; for n in {1..40}; do seq $n >store/a/$n; seq $n >store/b/$n; done")
    run("prlimit", "--nofile=160", "strace", "-fo", "trace", "-e", "trace=pwrite64,syncfs,renameat", "bwzfs", "--pack",
        "store", env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})
    calls = "".join(re.findall(r"^\d+ +([prs])\w+\(", read("trace").decode(), re.MULTILINE))
    assert re.fullmatch("(p+sr+){3}", calls) and calls.count("r") == 80
