"""--long and --patch-from, with all that reads their files."""

import functools
import json
import os
import random
import re

import pytest

from archives import tar_of
from helpers import KIB, MIB, compress, flip, noise, peak_memory, read, run, shell, text, write


@functools.cache
def files(version):
    rng = random.Random(version)
    made = {f"f{number}": text(30 * KIB, number) + noise(2 * KIB, number) for number in range(12)}
    for name in rng.sample(sorted(made), 4):
        at = rng.randrange(30 * KIB)
        made[name] = made[name][:at] + b"\nEDIT %d of %s\n" % (version, name.encode()) + made[name][at + 9:]
    return made


@functools.cache
def versions():
    return tar_of(*((f"v{version}/{name}", content)
                    for version in range(4) for name, content in files(version).items()))


@pytest.fixture
def archive():
    write("a.tar", versions())
    return write("a.tar.bwz", compress(versions(), "--long", "-b64K"))


@pytest.mark.threads
def test_it_is_small_and_the_same_for_any_threads(archive):
    assert len(read(archive)) < 0.3 * len(compress(versions(), "-b64K"))
    for threads in ("-T1", "-T3"):
        assert compress(versions(), "--long=27", "-b64K", threads) == read(archive)
        assert run("bwz", "-d", threads, input=read(archive)).stdout == versions()
    run("bwz", "-t", archive)
    listed, = json.loads(run("bwz", "-l", "--json", archive).stdout)
    assert (listed["uncompressed_size"], listed["largest_block"]) == (len(versions()), 64 * KIB)


def test_under_tar():
    shell("mkdir in out; seq 99999 | tee in/a >in/b; tar -I 'bwz --long=30 -b64K' -cf a.tbwz in;"
          "tar -I 'bwz --long=30 -b64K' -C out -xf a.tbwz; diff -r in out/in")


@pytest.mark.threads
def test_ranges_and_members(archive):
    rng = random.Random(1)
    for _ in range(8):
        start, size = rng.randrange(len(versions())), rng.randrange(200 * KIB)
        assert run("bwzcat", f"--range={start}:{size}", archive).stdout == versions()[start:start + size]
    assert run("bwz", "--members", archive).stdout == run("tar", "-tf", "a.tar").stdout
    assert run("bwzcat", "--member=v3/f7", archive).stdout == files(3)["f7"]


@pytest.mark.threads
def test_the_mounts(archive, mounts):
    mounts("cache=4M", store=str(archive), at="tree")
    assert all(read(f"tree/v2/{name}") == content for name, content in files(2).items())
    os.mkdir("store")
    write("store/b.bwz", read(archive))
    mounts("ro", "expand")
    assert read("mnt/b") == versions()


@pytest.mark.parametrize("flags", ["-n", "-c", "-nb -C2", "-i", "-o", "-A900"])
@pytest.mark.parametrize("pattern", ["EDIT 2", "EDIT . of f", "^77 ", "absent", "a long string that is not there"])
def test_search_agrees_with_grep(archive, flags, pattern):
    theirs = run("grep", "-a", *flags.split(), pattern, "a.tar", status=None)
    assert run("bwzgrep", "-a", *flags.split(), pattern, archive, status=theirs.returncode).stdout == theirs.stdout


def test_search_rules_out_without_decoding(archive):
    assert b"decoded 0 of" in run("bwzgrep", "--stats", "absent", archive, status=1).stderr
    found = run("bwzgrep", "--members", "-l", "EDIT 3", archive).stdout.decode().split()
    assert found == [f"a.tar.bwz:v3/{name}" for name, content in files(3).items() if b"EDIT 3" in content]


def test_recovery_names_every_lost_range(archive):
    flip(archive, len(read(archive)) // 3)
    result = run("bwz", "-c", "--recover", archive, status=1)
    expected = bytearray(versions())
    ranges = [(int(first), int(last) + 1) for first, last in re.findall(rb"lost bytes (\d+)-(\d+)", result.stderr)]
    for start, end in ranges:
        expected[start:end] = bytes(end - start)
    assert result.stdout == expected and len(ranges) >= 4
    assert sum(end - start for start, end in ranges) <= 4 * 66 * KIB
    assert run("bwzcat", "--member=v3/f11", archive).stdout == files(3)["f11"]
    assert b"checksum" in run("bwzgrep", "absent", archive, status=2).stderr


def test_a_cut_file_gives_its_whole_segments(archive):
    write("cut.bwz", read(archive)[:len(read(archive)) // 2])
    start = run("bwzcat", "cut.bwz", status=1).stdout
    assert len(start) >= 128 * KIB and versions().startswith(start)
    assert run("bwz", "-c", "--recover", "cut.bwz", status=1).stdout.startswith(start)
    assert run("bwz", "--members", "cut.bwz", status=1).stdout.startswith(b"v0/f0\nv0/f1\n")


def test_a_large_window_needs_the_memory_that_the_error_names():
    packed = compress(versions(), "--long=29", "-9")
    refusal = run("bwz", "-d", input=packed, status=1)
    flag = re.search(r"--memory=\w+", refusal.stderr.decode())[0]
    assert refusal.stdout == b""
    for way in (flag, "--long=29"):
        assert run("bwz", "-d", way, input=packed).stdout == versions()
    # A named file's window is no larger than the file.
    write("a", versions())
    assert run("bwz", "-d", input=run("bwz", "-c", "--long=29", "a").stdout).stdout == versions()


def test_a_reader_keeps_to_the_memory_limit(archive):
    write("b.bwz", compress(versions(), "--long", "-b16K"))
    flag = re.search(r"--memory=\w+", run("bwzcat", "-M200K", "--range=1M:9", "b.bwz", status=1).stderr.decode())[0]
    assert run("bwzcat", flag, "--range=1M:9", "b.bwz").stdout == versions()[MIB:MIB + 9]


@pytest.mark.unsanitized
def test_memory_follows_the_window_and_not_the_input():
    write("a", noise(64 * MIB))
    assert peak_memory(["bwz", "-kT1", "-1", "--long=22", "a"]) < 32 * MIB
    assert peak_memory(["bwz", "-tT1", "a.bwz"]) < 32 * MIB


@pytest.mark.parametrize("flags", ["--long=9", "--long=32", "--long=x", "--long --compat=1.1", "--long --reorder",
                                   "--long --rsyncable", "--patch-from=a --compat=1.0", "--patch-from=a -Da"])
def test_wrong_flags_are_refused(flags):
    write("a", b"x")
    run("bwz", "-c", *flags.split(), "a", status=2)


@pytest.fixture
def patch():
    write("old", tar_of(*files(0).items()))
    write("new", tar_of(*files(1).items()))
    run("bwz", "--patch-from=old", "new")
    return "new.bwz"


def test_a_patch_is_small_keeps_its_source_and_applies(patch):
    assert os.path.getsize(patch) < 600
    run("bwz", "-d", "--patch-from", "old", "-o", "again", patch)
    assert read("again") == read("new")
    for way in (["-dc"], ["-c", "--recover"], ["-dc", "--range=0:"]):
        assert run("bwz", *way, "--patch-from=old", patch).stdout == read("new")
    assert run("bwz", "-d", "--patch-from=old", input=compress(read("new"), "--patch-from=old")).stdout == read("new")
    assert run("bwzgrep", "-Dold", "-c", "EDIT 1", patch).stdout == b"4\n"
    run("bwz", "-df", "--patch-from=old", "-o", "old", patch)
    assert read("old") == read("new")


@pytest.mark.parametrize("way", ["-dc", "-t", "-c --recover", "-dc --range=5:", "-d -o out", "-dc --member=f1"])
def test_a_missing_or_wrong_old_version_is_an_error_before_any_output(patch, way):
    for flags, cause in (([], b"--patch-from"), (["--patch-from=new"], b"another old version than new"),
                         (["--patch-from=absent"], b"absent: No such file")):
        result = run("bwz", *way.split(), *flags, patch, status=1)
        assert result.stdout == b"" and cause in result.stderr and not os.path.exists("out")


@pytest.mark.parametrize("flags", ["--patch-from=old -f -o old new", "--patch-from=old --rm old", "-D old old"])
def test_the_old_version_is_never_lost_to_its_patch(patch, flags):
    before = read("old")
    assert b"needed to decompress" in run("bwz", *flags.split(), status=1).stderr
    assert read("old") == before


@pytest.mark.parametrize("old, new", [(b"", b""), (b"", b"x"), (b"x", b""), (noise(MIB), noise(MIB)),
                                      (bytes(MIB), bytes(2 * MIB))], ids=range(5))
def test_odd_patches(old, new):
    write("old", old)
    patch = compress(new, "--patch-from=old")
    assert len(patch) < 200 and run("bwz", "-d", "--patch-from=old", input=patch).stdout == new


def test_one_pipe_is_not_both_versions():
    result = run("bwz", "--patch-from=/dev/stdin", input=b"old and new", status=1)
    assert b"standard input" in result.stderr and result.stdout == b""


def test_a_window_that_leaves_no_memory_is_named():
    assert b"smaller --long" in run("bwz", "--long", "-M100M", input=b"data", status=1).stderr
