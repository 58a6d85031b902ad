"""bwz on files: the source is never lost, and no partial output stays."""

import json
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import BUILD, MIB, compress, noise, read, run, shell, text, wait_until, write

DATA = text(20000)


def test_a_file_is_replaced_and_keeps_its_metadata():
    path = write("f", DATA)
    if os.geteuid() == 0:
        os.chown(path, 123, 456)
    path.chmod(0o640)
    os.utime(path, ns=(10**18, 10**18 + 123))

    def facts(status):
        return status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns

    before = facts(path.stat())
    run("bwz", "f")
    assert os.listdir() == ["f.bwz"] and facts(os.stat("f.bwz")) == before
    run("unbwz", "f.bwz")
    assert os.listdir() == ["f"] and facts(path.stat()) == before and read("f") == DATA


@pytest.mark.parametrize("flags, left", [
    (["-k"], "f f.bwz"), (["-o", "g"], "f g"), (["-o", "g", "--rm"], "g"), (["-c", "--rm"], "f"),
    (["-S", ".x"], "f.x"), (["--rm", "--keep", "--best"], "f f.bwz"), (["-9kvT2"], "f f.bwz"),
    (["-o", "/dev/null", "--rm"], "f"), (["-o", "-"], "f")])
def test_which_files_are_left(flags, left):
    run("bwz", write("f", DATA), *flags)
    assert sorted(os.listdir()) == left.split()


def test_the_input_survives_foolish_commands():
    write("f", DATA)
    write("g.bwz", compress(DATA))
    os.link("f", "hard")
    os.symlink("f", "soft")
    for target in ("f", "hard", "soft"):
        assert b"is the input" in run("bwz", "-f", "--rm", "f", "-o", target, status=1).stderr
    assert b"is the output" in shell("bwz -c f >>f", status=1).stderr
    run("bwz", "--rm", "-t", "g.bwz")
    run("bwz", "--rm", "-d", "--range", "0:5", "-o", "part", "g.bwz")
    assert read("f") == DATA and run("bwzcat", "g.bwz").stdout == DATA


def test_an_existing_output_needs_force_and_outlives_a_failure():
    write("f", b"old")
    write("f.bwz", compress(DATA)[:-1])
    assert b"f: already exists" in run("bwz", "-d", "f.bwz", status=1).stderr
    run("bwz", "-df", "f.bwz", status=1)
    assert read("f") == b"old"
    run("bwz", "-f", "f")
    assert run("bwzcat", "f.bwz").stdout == b"old"


def test_links_fifos_directories_and_suffixes_are_refused():
    shell("echo a >a; ln a hard; ln -s a soft; mkfifo fifo; mkdir dir; echo >x.bwz; echo >y")
    before = sorted(os.listdir())
    for arguments, cause in [("hard", b"hard links"), ("soft", b"symbolic link"),
                             ("fifo", b"not a regular"), ("dir", b"is a directory"),
                             ("x.bwz", b"suffix"), ("-d y", b"unknown suffix")]:
        assert cause in run("bwz", *arguments.split(), status=1).stderr
    assert sorted(os.listdir()) == before


def test_recursion_takes_regular_files_and_follows_no_link():
    shell("mkdir -p d/e out; echo a >d/a; echo b >d/e/b; echo c >out/c; ln -s ../out d/link")
    run("bwz", "-r", "d")
    run("bwz", "-r", "d")
    assert sorted(map(str, Path().rglob("*.bwz"))) == ["d/a.bwz", "d/e/b.bwz"]
    run("bwz", "-dr", "d")
    assert read("d/e/b") == b"b\n" and not list(Path().rglob("*.bwz"))


def test_one_missing_file_does_not_stop_the_others():
    result = run("bwz", write("a", DATA), "missing", write("b", DATA), status=1)
    assert result.stderr == b"bwz: missing: No such file or directory\n"
    assert sorted(os.listdir()) == ["a.bwz", "b.bwz"]


@pytest.mark.parametrize("name", [b"a b", b"a\nb", b"-dash", b"\xff\xfe", b'\x1b[31m"\\',
                                  "é\u009b".encode(), b"n" * 251])
def test_odd_names_work_and_reach_no_terminal_raw(name):
    write(os.fsdecode(name), DATA)
    shown = run("bwz", "-v", "--", name).stderr + run("bwz", "-l", "--", name + b".bwz").stdout
    assert not re.search("[\x1b\x9b]", shown.decode()) and shown.count(b"\n") == 3
    [entry] = json.loads(run("bwz", "-l", "--json", "--", name + b".bwz").stdout)
    assert bytes.fromhex(entry.get("name_hex", entry["name"].encode().hex())) == name + b".bwz"
    run("bwz", "-d", "--", name + b".bwz")
    assert os.listdir(b".") == [name]


@pytest.mark.parametrize("flags", ["--nope", "-Y", "-T", "-T x", "-b 1", "-b 2G", "-b 4Q", "-S /",
                                   "--range 1:2 f", "-dc --range 5", "-o x a b", "--json",
                                   "--flush-interval nan", "-M 99999999999999999999"])
def test_wrong_usage_exits_2(flags):
    assert b"--help" in run("bwz", *flags.split(), status=2).stderr


def test_help_and_version():
    assert b"--flush-interval" in run("bwz", "-h").stdout
    assert re.fullmatch(rb"bwz \d+\.\d+\.\d+\n", run("bwz", "--version").stdout)


def test_a_terminal_gets_progress_but_no_compressed_data():
    master, terminal = pty.openpty()
    assert b"terminal" in run("bwz", input=DATA, stdout=terminal, status=1).stderr
    os.set_blocking(master, False)
    with subprocess.Popen(["bwz", "-o", "f"], stdin=subprocess.PIPE, stderr=terminal,
                          bufsize=0) as process:
        def shows_a_rate():
            process.stdin.write(b"x")
            try:
                return b"B/s" in os.read(master, 1000)
            except BlockingIOError:
                return False
        wait_until(shows_a_rate)
    assert process.returncode == 0
    os.close(master)
    os.close(terminal)


def test_a_full_disk_keeps_the_source(small_disk):
    path = write(small_disk / "f", noise(3 * MIB))
    assert b"No space left" in run("bwz", path, status=1).stderr
    assert b"No space left" in shell(f"bwz -c {path} >/dev/full", status=1).stderr
    assert b"File too large" in shell(f"ulimit -f 8; bwz {path}", status=1).stderr
    assert os.listdir(small_disk) == ["f"] and read(path) == noise(3 * MIB)


@pytest.mark.unsanitized
@pytest.mark.parametrize("call", ["close", "fsync"])
def test_a_late_write_error_keeps_the_source(call):
    env = {**os.environ, "LD_PRELOAD": f"{BUILD}/tests/libfailing_calls.so", "FAILING_CALL": call}
    assert b"No space left" in run("bwz", write("f", DATA), env=env, status=1).stderr
    assert os.listdir() == ["f"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_only_the_source_and_the_output_was_private(number):
    with open("f", "wb") as sparse:
        sparse.truncate(1 << 40)
    os.chmod("f", 0o600)
    with subprocess.Popen(["bwz", "-1", "f"], umask=0,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        wait_until(lambda: len(os.listdir()) == 2)
        modes = {os.stat(name).st_mode & 0o777 for name in os.listdir()}
        process.send_signal(number)
    assert process.returncode == -number and os.listdir() == ["f"] and modes == {0o600}
    os.unlink("f")


@pytest.mark.unsanitized
def test_output_and_directory_are_synced_before_the_source_goes():
    trace = run("strace", "-y", "-e", "trace=fsync,/^rename,/^unlink", "bwz", write("f", DATA)).stderr
    steps = re.findall(rb"^(fsync|rename|unlink)\w*\((.*)\) += 0", trace, re.M)
    assert [call for call, _ in steps] == [b"fsync", b"rename", b"fsync", b"unlink"]
    assert steps[2][1].endswith(os.getcwdb() + b">")


def test_a_source_that_changes_is_not_removed():
    with open("f", "wb") as source:
        source.truncate(1 << 40)
        with subprocess.Popen(["bwz", "-1", "f"], stderr=subprocess.PIPE) as process:
            wait_until(lambda: len(os.listdir()) == 2)
            source.truncate(5)
            assert b"changed while it was read" in process.stderr.read()
    assert process.returncode == 1 and os.path.exists("f")
