"""Many small files at once: the results are those of one by one, and no source goes too soon."""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import KIB, MIB, compress, flip, noise, read, run, shell, text, wait_until, write
from solid import contents_of


def make_tree(count=60):
    os.makedirs("t/d")
    for number in range(count):
        write(f"t/{'d/' * (number % 2)}f{number}", text(30 * KIB)[:number * 500])
    return contents_of("t")


@pytest.mark.threads
def test_there_and_back_with_a_large_file_between():
    make_tree()
    write("t/f3", text(3 * MIB))
    contents = contents_of("t")
    shell("ulimit -n 70; bwz -T3 -r t")
    assert set(contents_of("t")) == {name + ".bwz" for name in contents}
    write("alone", contents["f58"])
    assert read("t/f58.bwz") == run("bwz", "-c", "alone").stdout
    run("bwz", "-T3", "-dr", "t")
    assert contents_of("t") == contents


@pytest.mark.unsanitized
@pytest.mark.parametrize("fault", [[], ["-e", "inject=syncfs:error=EIO"]])
def test_no_source_goes_before_its_output_is_synced(fault):
    make_tree()
    run("strace", "-fy", "-o", "trace", "-e", "trace=fsync,syncfs,unlink,renameat2", *fault, "bwz", "-T1", "-r", "t")
    named, safe = set(), set()
    for call, arguments in re.findall(r"(\w+)\((.*)\) += 0", Path("trace").read_text()):
        name = re.findall(r"f\d+\b(?![^<>\"]*/)", arguments)[-1:]
        if call == "renameat2":
            named.update(name)
        elif call == "unlink":
            assert name[0] in safe
        else:
            safe |= named if call == "syncfs" else named.intersection(name)
    assert len(safe) == 60


@pytest.mark.unsanitized
def test_sources_stay_if_nothing_can_be_synced():
    contents = make_tree()
    result = run("strace", "-fo", "/dev/null", "-e", "inject=syncfs,fsync:error=EIO", "bwz", "-r", "t", status=1)
    assert contents_of("t") == contents and b"t/f0.bwz: write error" in result.stderr


def test_one_bad_file_stops_no_other():
    contents = make_tree()
    run("bwz", "-r", "t")
    flip("t/f10.bwz", 200)
    write("t/f20", b"in the way")
    result = run("bwz", "-dr", "t", status=1)
    assert len(result.stderr.splitlines()) == 2
    found = contents_of("t")
    assert found.pop("f10.bwz") and found.pop("f20.bwz") and found.pop("f20") == b"in the way"
    assert found == {name: content for name, content in contents.items() if name not in ("f10", "f20")}


def test_a_name_that_an_earlier_file_frees_can_be_taken():
    write("x.bwz", compress(b"first"))
    write("x.bwz.bwz", compress(b"second"))
    run("bwz", "-d", "x.bwz", "x.bwz.bwz")
    assert (read("x"), read("x.bwz")) == (b"first", b"second")


@pytest.mark.threads
def test_a_signal_leaves_no_temporary_file_of_any_thread():
    os.mkdir("t")
    for number in range(40):
        write(f"t/f{number}", text(MIB))
    with subprocess.Popen(["bwz", "-9", "-T4", "-r", "t"]) as process:
        wait_until(lambda: sum(name.startswith(".bwz-") for name in os.listdir("t")) > 1)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert not any(name.startswith(".") for name in os.listdir("t"))
    assert all(os.path.exists(f"t/f{number}") or os.path.exists(f"t/f{number}.bwz") for number in range(40))


@pytest.mark.parametrize("limit", ["size=3m", "size=99m,nr_inodes=44"])
def test_a_nearly_full_disk_is_freed(disks, limit):
    disk = disks("tmpfs")
    run("mount", "-o", f"remount,{limit}", disk)
    for number in range(40):
        write(disk / f"f{number}", noise(30 * KIB, number) + text(42 * KIB))
    contents = contents_of(disk)
    assert run("bwz", "-r", disk).stderr == b""
    assert set(contents_of(disk)) == {name + ".bwz" for name in contents}
    run("bwz", "-dr", disk)
    assert contents_of(disk) == contents


@pytest.mark.parametrize("inherited", [60, 230, 240])
def test_descriptors_that_the_parent_left_open_are_counted(inherited):
    contents = make_tree(300)
    shell(f"ulimit -n 256; for i in $(seq {inherited}); do exec {{fd}}</dev/null; done; bwz -r t; bwz -dr t")
    assert contents_of("t") == contents


@pytest.mark.parametrize("again", ["-r", "-dr"])
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_an_interrupted_run_can_be_run_again(ending, again):
    contents = make_tree(800)
    with subprocess.Popen(["bwz", "-T1", "-r", "t"]) as process:
        wait_until(lambda: sum(name.endswith(".bwz") for name in os.listdir("t/d")) >= 20)
        process.send_signal(ending)
    assert process.returncode == -ending
    if ending == signal.SIGKILL:
        shell("find t -name '.bwz-*' -delete")
    else:
        assert len(contents_of("t")) == len(contents)
    run("bwz", again, "t")
    run("bwz", "-dr", "t")
    assert contents_of("t") == contents


def test_another_file_of_the_same_time_is_no_leftover():
    os.mkdir("t")
    for name, content in (("t/a", b"new"), ("t/a.bwz", compress(b"old"))):
        os.utime(write(name, content), (1, 1))
    before = contents_of("t")
    assert b"already exists" in run("bwz", "-r", "t", status=1).stderr
    assert contents_of("t") == before
