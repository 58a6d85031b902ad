"""The members of tars that are not ours, and tar's patterns."""

import functools
import os
import tarfile

import pytest

from archives import MAKERS, make_archive, tar_of
from helpers import KIB, MIB, compress, noise, read, run, shell, text, write

PACKERS = ["cat", "gzip -1", "xz -0", "bzip2 -1", "zstd", "lz4", "gzip | bwz"]


@pytest.mark.threads
@pytest.mark.parametrize("maker, packer", [*zip(MAKERS, PACKERS * 2)])
def test_all_is_as_for_one_of_ours(maker, packer):
    make_archive(maker)
    shell(f"(cat a.tar | {packer}) >other")
    for command in (["bwz", "--members", "-v"], ["bwzcat", "--member=holes"], ["bwzcat", "--member=a", "--range=9:99"],
                    ["bwzcat", "--select=."], ["bwzcat", "--select=dir/a2"], ["bwzcat", "--member=dir/sealed/a3"],
                    ["bwzgrep", "--members", "--label=x", "-a", "-e", "segment 7", "-e", "^17 "]):
        with open("a.tar.bwz") as ours, open("other") as other:
            expected = run(*command, input=None, stdin=ours).stdout
            assert expected and run(*command, input=None, stdin=other).stdout == expected, command
    assert run("bwz", "--members", input=read("other")).stdout == run("tar", "-tf", "a.tar").stdout


def test_a_pipe_is_read_once_and_only_what_is_wanted_is_kept():
    tar = tar_of(("large", noise(5 * MIB)), ("f", b"old"),
                 ("link", b"", {"type": tarfile.LNKTYPE, "linkname": "large"}), ("f", b"new"))
    for data in (tar, run("gzip", "-1", input=tar).stdout):
        limited = functools.partial(run, "prlimit", "--fsize=99000", "bwz", input=data)
        assert limited("--members").stdout == b"large\nf\nlink\nf\n" and limited("-d", "--member=f").stdout == b"new"
        assert b"link: a hard link to large, which a pipe" in limited("-d", "--member=link", status=1).stderr
        assert b"temporary file: File too large" in limited("-d", "--member=large", status=1).stderr


@pytest.mark.parametrize("fault", [lambda data: data[:len(data) // 2], lambda data: data[:-8] + bytes(8)])
def test_a_fault_of_the_decoder_is_reported_after_what_came_before(fault):
    write("a.tgz", fault(run("gzip", input=tar_of(("first", b"needle\n"), ("second", text(300 * KIB)))).stdout))
    for command, output, status in ((["bwz", "--members"], b"first\nsecond\n", 1),
                                    (["bwzcat", "--member=first"], b"needle\n", 1),
                                    (["bwzgrep", "--members", "needle"], b"a.tgz:first:needle\n", 2)):
        result = run(*command, "a.tgz", status=status)
        assert result.stdout == output and b"a.tgz: gzip failed" in result.stderr


def test_a_bzip2_stream_whose_start_is_damaged_is_not_passed_over():
    first, second = (run("bzip2", input=tar_of((name, b"needle\n"))).stdout for name in "ab")
    write("a.tbz", first + b"X" + second[1:])
    assert b"trailing garbage" in run("bwz", "--members", "a.tbz", status=1).stderr
    assert b"trailing garbage" in run("bwzgrep", "absent", "a.tbz", status=2).stderr


def test_a_wildcard_is_a_character():
    write("a.tar", tar_of(("é.c", b""), ("ab.c", b""), encoding="utf-8"))
    selected = run("env", "LC_ALL=C.UTF-8", "bwzcat", "--select=.", "--exclude=?.c", "a.tar").stdout
    assert run("tar", "-t", input=selected).stdout == b"ab.c\n"


def test_what_is_no_tar():
    shell("seq 99999 | tee plain | gzip >a.gz; bwz -k a.gz")
    for name in ("plain", "a.gz", "a.gz.bwz"):
        assert b"not a tar" in run("bwz", "--members", name, status=1).stderr
        assert run("bwzgrep", "--members", "-c", "7777", name).stdout == b"19\n"


@pytest.mark.parametrize("prefix", ["", "./"])
@pytest.mark.parametrize("flags, names", [
    ("--wildcards", "*.c"), ("--wildcards", "s*b"), ("--wildcards", "src/[a-b].? doc"), ("", "*.c"),
    ("--wildcards", "src/*"), ("--exclude=*.o", "src"), ("--exclude lib", "src doc"),
    ("--exclude=src/lib --exclude=a.?", "src"),
    ("--exclude=lib/*", "src"), ("--exclude=ib --exclude=/src", "src"), ("--wildcards --exclude=*/lib/b.c", "*.[co]"),
    ("--exclude=./src/a.c", "src")])
def test_patterns_choose_what_they_do_in_tar(prefix, flags, names):
    shell("mkdir -p t/{src/lib/deep,doc}; cd t; touch '*.c' src/{a.c,a.o,lib/{b.c,b.o,deep/c.c}} doc/lib;"
          f"tar -cf ../a.tar {prefix}'*.c' {prefix}src {prefix}doc")
    write("a.bwz", compress(read("a.tar")))
    names = [prefix + name for name in names.split()]
    expected = run("tar", "-tf", "a.tar", *flags.split(), *names).stdout
    for archive in ("a.bwz", "a.tar"):
        selected = run("bwzcat", *flags.split(), *(f"--select={name}" for name in names), archive).stdout
        assert run("tar", "-t", input=selected).stdout == expected


def test_patterns_that_are_misused():
    write("a.bwz", compress(tar_of(("a.c", b""))))
    assert b"*.h: " in run("bwzcat", "--wildcards", "--select=*.h", "a.bwz", status=1).stderr
    for flag in ("--wildcards", "--exclude=a"):
        assert b"go with --select" in run("bwzcat", flag, "a.bwz", status=2).stderr
    write("b.gz", b"data")
    run("bwz", "--exclude", "b.gz")
    assert sorted(os.listdir()) == ["a.bwz", "b.gz"]
