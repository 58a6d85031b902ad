"""bwzgrep on other compressors' files, on nested ones, on slow pipes and on many files."""

import contextlib
import os
import random
import select
import shutil
import subprocess
from pathlib import Path

import pytest

from helpers import MIB, compress, noise, read, run, shell, text, write

DATA = text(90000) + b"\na needle\n" + text(9000)
TOOLS = ["gzip", "bzip2", "xz", "zstd", "lz4"]


def packed_by(tool, data=DATA):
    return run(tool, "-c", input=data).stdout


@pytest.mark.threads
@pytest.mark.parametrize("tool", TOOLS)
def test_other_formats_are_decoded(tool):
    packed = packed_by(tool)
    expected = run("grep", "-n", "needle", input=DATA).stdout
    assert run("bwzgrep", "-n", "needle", write("app.log.2", packed)).stdout == expected
    assert run("bwzgrep", "-n", "needle", input=packed).stdout == expected
    assert run("bwzgrep", "-hn", "needle", "app.log.2", "app.log.2").stdout == 2 * expected
    assert run("bwzgrep", "--offsets", "needle", "app.log.2").stdout == b"%d\n" % DATA.index(b"needle")
    write("cut", packed[:len(packed) // 2])
    for files in (["cut"], ["cut", "app.log.2"]):
        assert f"cut: {tool} failed".encode() in run("bwzgrep", "ABSENT", *files, status=2).stderr


@pytest.mark.parametrize("tool", TOOLS)
def test_a_missing_tool_is_named(tool):
    write("f", packed_by(tool))
    os.mkdir("bin")
    for needed in ("grep", "bwzgrep"):
        os.symlink(shutil.which(needed), f"bin/{needed}")
    result = run("bwzgrep", "-sc", "needle", "f", status=2, env={**os.environ, "PATH": os.path.abspath("bin")})
    assert result.stdout == b"" and f"{tool} cannot be run".encode() in result.stderr


@pytest.mark.parametrize("start", [b"BZh", b"BZh9 needle", b"LZIP", b"]\0\0", b"PK\x03\x04"])
def test_what_only_looks_compressed_is_searched_as_it_is(start):
    for data in (start + b" needle\n", compress(start + b" needle\n" + DATA)):
        assert run("bwzgrep", "-ac", "^.* needle$", write("f", data)).stdout in (b"1\n", b"2\n")


@pytest.mark.threads
def test_a_store_gives_the_answers_of_its_mount(mount):
    write("mnt/updated", DATA)
    shell("echo another needle >>mnt/updated")
    contents = {"x.bwz": compress(DATA, "-b16K"), "y.gz": packed_by("gzip"), "copy": read("store/updated"),
                "z.gz.bwz": compress(packed_by("gzip")), "w.bwz.xz": packed_by("xz", compress(DATA)),
                "joined.bwz": compress(b"needle\n") * 999, "large.bwz": compress(noise(2 * MIB) + b"\n" + DATA)}
    for name, data in contents.items():
        write(f"mnt/{name}", data)
    expected = run("bwzgrep", "-ran", "needle", cwd="mnt").stdout
    mount.stop()
    assert {line.split(b":")[0].decode() for line in expected.splitlines()} == {"updated", *contents}
    assert run("bwzgrep", "-ran", "needle", cwd="store").stdout == expected


def test_nesting_has_a_limit():
    data = b"needle\n"
    for depth in range(1, 20):
        data = packed_by("gzip", data) if depth % 2 else compress(data)
        if depth == 7:
            assert run("bwzgrep", "needle", input=data).stdout == b"needle\n"
    assert b"too many times" in run("bwzgrep", "needle", input=data, status=2).stderr


def feeding(command):
    return subprocess.Popen(["bash", "-c", command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


@pytest.mark.threads
@pytest.mark.parametrize("flags", ["-q", "-m1", "-l", "-q --offsets"])
@pytest.mark.parametrize("encode", [bytes, compress, lambda data: packed_by("gzip", data)],
                         ids=["plain", "bwz", "gzip"])
def test_it_ends_at_the_match_while_the_pipe_is_open(flags, encode):
    with feeding(f"exec bwzgrep {flags} ready") as process:
        # gzip itself waits for a full buffer.
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(encode(b"ready\n" + noise(0 if encode in (bytes, compress) else MIB)))
        try:
            assert process.wait(20) == 0
        finally:
            process.kill()


@pytest.mark.parametrize("before", ["", "bwz --flush-interval 0 |"])
def test_a_short_line_is_shown_at_once(before):
    with feeding(f"{before} bwzgrep --line-buffered '[oB]'") as process:
        for line in (b"B\n", b"ok\n"):
            process.stdin.write(line)
            assert select.select([process.stdout], [], [], 30)[0] and process.stdout.read(99) == line


@pytest.fixture
def many_files():
    rng = random.Random(1)
    for folder in ("plain", "packed"):
        os.mkdir(folder)
    for number in range(150):
        data = text(20000)[rng.randrange(20000):][:rng.choice([0, 99, 3000])] + rng.choice([b"", b"", b"\0"])
        name = f"{number:03}" + rng.choice(["", " :x", "\n7"])
        write(f"plain/{name}", data + b"/proc/self/fd/5 e\n")
        write(f"packed/{name}", rng.choice([bytes, compress, compress])(data + b"/proc/self/fd/5 e\n"))
    return sorted(os.listdir("plain"))


@pytest.mark.threads
@pytest.mark.parametrize("flags", ["-n", "-c", "-lZ", "-L", "-ah -C1", "--color=always -b", "-a -A1 -m1", "-q"])
def test_many_files_give_the_output_of_one_grep(many_files, flags):
    for pattern in ("tt", "fd/", "ABSENT"):
        ours, theirs = (run(tool, *flags.split(), pattern, *many_files, cwd=folder, status=None)
                        for tool, folder in (("bwzgrep", "packed"), ("grep", "plain")))
        assert (ours.returncode, ours.stdout, ours.stderr) == (theirs.returncode, theirs.stdout, theirs.stderr)


def test_many_files_share_a_few_runs_of_grep(many_files):
    Path("grep").write_text(f'#!/bin/sh\necho >>runs; exec {shutil.which("grep")} "$@"\n')
    os.chmod("grep", 0o755)
    found = shell("PATH=$PWD:$PATH; ulimit -n 128; bwzgrep -rl proc packed").stdout
    assert found.count(b"packed/") == 150 and len(read("runs")) < 10


@pytest.mark.parametrize("flags", ["-d rec", "-u -r", "-r --fixed-regexp", "-r --m=1", "-d sk",
                                   "-R -d read"])
def test_options_as_grep_takes_them(flags):
    shell("mkdir d; printf 'a.c\nabc\na.c\n' >d/f")
    ours, theirs = (run(tool, *flags.split(), "a.c", "d", status=None) for tool in ("bwzgrep", "grep"))
    assert (ours.returncode, ours.stdout) == (theirs.returncode, theirs.stdout)


@pytest.mark.parametrize("first", [0x50, 0x51, 0x5F])
def test_zstd_behind_a_skippable_frame(first):
    assert run("bwzgrep", "needle", input=bytes([first, 0x2A, 0x4D, 0x18, 0, 0, 0, 0]) + packed_by("zstd")).stdout \
        == b"a needle\n"


def test_lzma_without_its_name():
    packed = run("xz", "-Flzma", input=DATA).stdout
    sized = packed[:5] + len(DATA).to_bytes(8, "little") + packed[13:]
    assert run("bwzgrep", "needle", input=packed).stdout == b"a needle\n"
    assert run("bwzgrep", "needle", write("f.lzma.bwz", compress(sized))).stdout == b"a needle\n"


def test_a_limit_on_the_size_of_files_does_not_concern_it():
    write("f.bwz", compress(DATA))
    count = run("grep", "-c", "", input=DATA).stdout
    assert shell("(ulimit -f 8; bwzgrep -hc '' f.bwz f.bwz) | cat").stdout == 2 * count
