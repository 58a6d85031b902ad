"""Streams that flush, dictionaries and skippable frames, through the tools."""

import os
import re
import struct
import subprocess

import pytest

from archives import tar_of
from helpers import KIB, compress, flip, read, record, run, text, trained_dictionary, write

LOG = text(40 * KIB)


def flushed(*flags, ends=True):
    """Gives LOG to bwz a few lines at a time, and sees each come out of a decoder at once."""
    writer = subprocess.Popen(["bwz", "--flush-interval=0", *flags], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    keeper = subprocess.Popen(["tee", "log.bwz"], stdin=writer.stdout, stdout=subprocess.PIPE)
    reader = subprocess.Popen(["bwz", "-dq", *flags], stdin=keeper.stdout, stdout=subprocess.PIPE)
    with reader, keeper, writer:
        for start in range(0, len(LOG), 200):
            piece = LOG[start:start + 200]
            os.write(writer.stdin.fileno(), piece)
            assert reader.stdout.read(len(piece)) == piece
        if not ends:
            writer.kill()
    return "log.bwz"


def test_flushes_cost_little_unless_they_are_for_an_older_release():
    assert os.path.getsize(flushed()) < 0.6 * os.path.getsize(flushed("--compat=1.1"))


@pytest.mark.threads
def test_all_that_reads_a_file_reads_one_of_pieces(mounts):
    path = flushed("-b8K")
    assert run("bwzcat", "--range=9000:20000", path).stdout == LOG[9000:29000]
    assert run("bwzgrep", "-nb", "^77", path).stdout == run("grep", "-nb", "^77", input=LOG).stdout
    assert run("bwz", "-l", path).stdout.split()[7:10:2] == [b"6", b"%d" % len(LOG)]
    os.mkdir("store")
    os.link(path, "store/log.bwz")
    mounts("ro", "expand")
    assert read("mnt/log") == LOG


def test_a_killed_writer_leaves_all_its_pieces():
    path = flushed(ends=False)
    for way in (["-dc"], ["-c", "--recover"]):
        assert run("bwz", *way, path, status=1).stdout == LOG
    assert run("bwzgrep", "-c", "", path, status=2).stdout == run("grep", "-c", "", input=LOG).stdout


def test_damage_costs_the_rest_of_one_run():
    path = flushed("-b8K")
    flip(path, os.path.getsize(path) // 2)
    result = run("bwz", "-c", "--recover", path, status=1)
    (first, last), = [map(int, found) for found in re.findall(rb"lost bytes (\d+)-(\d+)", result.stderr)]
    assert last - first < 8 * KIB and result.stdout == LOG[:first] + bytes(last + 1 - first) + LOG[last + 1:]


@pytest.mark.threads
@pytest.mark.parametrize("make", [trained_dictionary, lambda: write("dictionary", record(1) + record(2)).name])
def test_records_with_a_dictionary(make):
    make()
    os.mkdir("d")
    for number in range(300, 330):
        write(f"d/{number}", record(number))
    run("bwz", "-r", "-D", "dictionary", "d")
    assert os.path.getsize("d/300.bwz") < 0.4 * len(compress(record(300)))
    word = record(300).split()[1].decode()
    assert len(run("bwzgrep", "-rl", "-D", "dictionary", "-D", "skip", word, "d").stdout.split()) > 20
    assert run("bwzcat", "-Ddictionary", "--range=9:9", "d/301.bwz").stdout == record(301)[9:18]
    assert run("bwz", "-c", "--recover", "-Ddictionary", "d/301.bwz").stdout == record(301)
    run("bwz", "-dr", "-D", "dictionary", "d")
    assert all(read(f"d/{number}") == record(number) for number in range(300, 330))


@pytest.mark.parametrize("command, status", [("bwz -d", 1), ("bwz -t", 1), ("bwzcat --range=1:", 1),
                                             ("bwz -c --recover", 1), ("bwzgrep x", 2)])
def test_a_missing_or_wrong_dictionary_is_named(command, status):
    write("right", record(1))
    write("wrong", record(2))
    write("a.bwz", compress(record(3), "-Dright"))
    for flags, cause in (([], b"a.bwz: needs the dictionary"), (["-Dwrong"], b"another dictionary than wrong"),
                         (["-Dabsent"], b"absent: No such file")):
        result = run(*command.split(), *flags, "a.bwz", status=status)
        assert result.stdout == b"" and cause in result.stderr
    assert sorted(os.listdir()) == ["a.bwz", "right", "wrong"]


def test_a_dictionary_with_flushes_and_with_a_tar(mounts):
    write("dictionary", LOG)
    assert os.path.getsize(flushed("-Ddictionary")) < len(LOG) / 15
    write("a.bwz", compress(tar_of(("a", LOG), ("b", b"b\n")), "-Ddictionary"))
    assert run("bwz", "--members", "a.bwz").stdout == b"a\nb\n"
    assert run("bwzcat", "-Ddictionary", "--member=a", "a.bwz").stdout == LOG
    os.mkdir("mnt")
    assert b"needs a dictionary" in run("bwzfs", "a.bwz", "mnt", status=1).stderr


def skippable(data):
    return struct.pack("<II", 0x184D2A53, len(data)) + data


@pytest.mark.parametrize("own", [b"", b"mine", bytes(900 * KIB)], ids=len)
def test_skippable_frames_anywhere(own):
    data = skippable(own) + skippable(compress(b"hidden\n")) + compress(LOG) + skippable(own)
    write("a.bwz", data)
    for way in (["-dc"], ["-dcf"], ["-c", "--recover"], ["-dc", "--range=0:"]):
        assert run("bwz", *way, "a.bwz").stdout == run("bwz", *way, input=data).stdout == LOG
    assert run("bwzgrep", "-c", "^1 ", "a.bwz").stdout == b"1\n"
    assert run("bwz", "-d", input=skippable(own)).stdout == b""


def test_those_of_zstd_are_still_its():
    data = skippable(bytes(900 * KIB)) + run("zstd", input=LOG).stdout
    assert run("bwzgrep", "-c", "^1 ", input=data).stdout == b"1\n"
    assert run("bwz", "-dcf", input=data).stdout == data
    assert b"this is zstd" in run("bwz", "-d", input=data, status=1).stderr
