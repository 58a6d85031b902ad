"""bwz as a filter: pipes, tar, ranges, threads and limits."""

import json
import os
import select
import signal
import subprocess
from pathlib import Path

import pytest

from helpers import (BUILD, KIB, MIB, compress, flip, noise, peak_memory, read, run, shell, text,
                     unavailable, write)


@pytest.mark.parametrize("level", [pytest.param(level, marks=[pytest.mark.threads] * (level in (1, 6, 7)))
                                   for level in range(1, 10)])
def test_output_is_the_same_for_any_threads_cpu_and_input(level):
    data = text(500 * KIB) + noise(50 * KIB) + bytes(300 * KIB)
    flags = [f"-{level}", "-b", "400K"]
    packed = compress(data, *flags, "-T1")
    portable = {**os.environ, "BWZ_CPU": "portable"}
    assert len(packed) < len(data) / 3
    with open(write("f", data), "rb") as file:
        assert run("bwz", *flags, "-T3", stdin=file, env=portable).stdout == packed
    assert run("bwz", *flags, "-cT3", "f", env=portable).stdout == run("bwz", *flags, "-cT1", "f").stdout
    assert run("bwz", "-dT3", input=packed).stdout == data
    assert run("bwzcat", "-T1", input=packed, env=portable).stdout == data


def test_the_example_program_agrees_with_the_tool():
    example, data = BUILD / "tests/example_stream", text(MIB)
    packed = run(example, input=data).stdout
    assert packed == compress(data)
    assert run(example, "-d", input=packed).stdout == data
    assert b"truncated" in run(example, "-d", input=packed[:-1], status=1).stderr


def test_joined_files_with_padding_agree_everywhere():
    first, second = text(30000, 1), text(20000, 2)
    joined = compress(first, "-b4K") + compress(second) + bytes(10240)
    write("f.bwz", joined)
    assert run("bwzcat", "f.bwz").stdout == first + second
    for source in (["f.bwz"], []):
        [entry] = json.loads(run("bwz", "-l", "--json", *source, input=joined).stdout)
        assert (entry["uncompressed_size"], entry["frames"], entry["blocks"]) == (50000, 2, 9)
        for spec, part in [("29990:20", slice(29990, 30010)), ("48K:", slice(48 * KIB, None)),
                           ("49999:5", slice(49999, None)), ("1G:1", slice(0)), ("5:0", slice(0))]:
            result = run("bwz", "-dc", "--range", spec, *source, input=joined)
            assert result.stdout == (first + second)[part]
    assert b" 50000 " in run("bwz", "-l", "f.bwz").stdout


def test_trailing_garbage_is_an_error_after_the_content():
    write("f.bwz", compress(b"content") + bytes(5) + b"junk")
    result = run("bwzcat", "f.bwz", status=1)
    assert result.stdout == b"content" and b"f.bwz: trailing garbage" in result.stderr
    assert b"trailing garbage" in run("bwz", "-l", "f.bwz", status=1).stderr


@pytest.mark.threads
def test_a_cut_between_blocks_is_truncation():
    data = noise(3 * 4096)
    packed = compress(data, "-b4K")
    write("f.bwz", packed[:packed.index(data[4096:8192]) + 4096])
    result = run("bwzcat", "-T2", "f.bwz", status=1)
    assert result.stdout == data[:8192] and b"truncated" in result.stderr
    for flags in (["-t"], ["-l"], ["-d"], ["-dc", "--range=0:1"]):
        assert b"f.bwz: truncated" in run("bwz", *flags, "f.bwz", status=1).stderr
    assert os.listdir() == ["f.bwz"]
    assert b"truncated" in run("bwz", "-d", status=1).stderr


@pytest.mark.threads
def test_a_damaged_middle_block_gives_what_came_before():
    data = text(20 * 64 * KIB)
    path = write("f.bwz", compress(data, "-b64K"))
    flip(path, path.stat().st_size // 2)
    results = [run("bwzcat", threads, path, status=1) for threads in ("-T1", "-T4")]
    assert results[0].stdout == results[1].stdout == data[:len(results[0].stdout)]
    assert len(results[0].stdout) >= 8 * 64 * KIB and b"corrupt" in results[1].stderr
    assert run("bwzcat", "--range", "1200000:99", path).stdout == data[1200000:1200099]


@pytest.mark.parametrize("start, name", [
    (b"\x1f\x8b\x08\0", b"gzip"), (b"BZh91AY&SY", b"bzip2"), (b"\xfd7zXZ\0", b"xz"),
    (b"\x28\xb5\x2f\xfd", b"zstd"), (b"BZ3v1", b"bzip3"), (b"plain", b"not in bwz format")])
def test_foreign_data_is_named_or_passed_through(start, name):
    data = start + bytes(30)
    assert name in run("bwz", "-d", input=data, status=1).stderr
    assert name in run("bwz", "-l", write("f", data), status=1).stderr
    assert run("bwz", "-dcf", "f").stdout == data


def test_short_data_passes_through():
    for data in (b"", b"a", b"\xb7BW"):
        assert run("bwz", "-dcf", input=data).stdout == data


def test_tar_through_files_and_a_fifo():
    Path("src/sub").mkdir(parents=True)
    write("src/sub/a", text(200 * KIB))
    shell("""
        tar -I bwz -cf src.tar.bwz src; mkdir one two
        tar -I bwz -xf src.tar.bwz -C one; diff -r src one/src
        mkfifo pipe; tar -I 'bwz -9 -T2' -cf pipe src &
        tar -I 'bwz -9 -T2' -xf pipe -C two; wait $!; diff -r src two/src
        tar -I bwz -cf pipe src & cat pipe >padded.tbwz; wait $!; bwz -d padded.tbwz""")
    assert b"src/sub/a" in run("tar", "-tf", "padded.tar").stdout


@pytest.mark.parametrize("disposition", ["", "trap '' PIPE;"])
def test_a_closed_pipe_ends_it_quietly(disposition):
    write("big.bwz", compress(text(MIB), "-1") * 8)
    result = shell(f"{disposition} bwzcat big.bwz | head -1", status=128 + signal.SIGPIPE)
    assert result.stderr == b""


@pytest.mark.threads
def test_flushed_lines_come_through_while_the_pipe_is_open():
    with subprocess.Popen("bwz -T2 --flush-interval 0.05 | bwz -dT2", shell=True, bufsize=0,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as pipeline:
        for line in (b"x", b"second line\n", b"third line\n"):
            pipeline.stdin.write(line)
            assert select.select([pipeline.stdout], [], [], 60)[0]
            assert pipeline.stdout.read(100) == line
        pipeline.stdin.close()
    assert pipeline.returncode == 0


@pytest.mark.unsanitized
def test_memory_follows_the_data_not_the_block_size():
    write("f", text(KIB))
    assert peak_memory(["bwz", "-b", "1G", "f"]) < 16 * MIB
    assert peak_memory(["bwz", "-d", "f.bwz"]) < 16 * MIB
    assert shell("ulimit -v 32768; cat f | bwz -b1G | bwz -d").stdout == text(KIB)


@pytest.fixture
def memory_cgroup():
    """A shell command that moves its shell into a cgroup of 256 MiB."""
    for root, limit in (("memory", "memory.limit_in_bytes"), ("", "memory.max")):
        group = Path("/sys/fs/cgroup", root, f"bwz-test-{os.getpid()}")
        try:
            group.mkdir()
        except OSError:
            continue
        try:
            if (group / limit).exists():
                (group / limit).write_text("256M")
                yield f"echo $$ >{group}/cgroup.procs"
                return
        finally:
            group.rmdir()
    unavailable("cannot create a memory cgroup")


@pytest.mark.unsanitized
@pytest.mark.parametrize("limit", ["ulimit", "cgroup"])
def test_default_threads_fit_a_memory_limit(limit, request):
    enter = "ulimit -v 262144" if limit == "ulimit" else request.getfixturevalue("memory_cgroup")
    write("f", b"".join(b"%d" % i + b"a" * MIB for i in range(70)))
    shell(f"{enter}; bwz -k f; bwz -dc f.bwz | cmp - f")
    assert read("f.bwz") == run("bwz", "-cT2", "f").stdout


def test_a_memory_limit_refuses_blocks_that_do_not_fit():
    data = text(MIB)
    assert b"memory limit" in run("bwz", "-M", "2M", input=data, status=1).stderr
    assert compress(data, "-M", "7M", "-T8") == compress(data)
    assert b"-M" in run("bwz", "-dM2M", input=compress(data), status=1).stderr
    assert run("bwz", "-dM7M", input=compress(data)).stdout == data


@pytest.mark.threads
@pytest.mark.parametrize("flags", [[], ["-b2M"], ["-7"]], ids=str)
def test_threads_that_share_a_block_write_the_same_bytes(flags):
    data = text(5 * MIB)
    alone = compress(data, "-T1", *flags)
    assert all(compress(data, f"-T{count}", *flags) == alone for count in (2, 3, 8))
    assert run("bwz", "-d", input=alone).stdout == data
