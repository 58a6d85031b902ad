"""What the index answers without decoding, beside grep: words with codes, and single lines."""

import functools
import random
import re

import pytest

from helpers import MIB, compress, run, text, write

BLOCK = 2 * MIB


@functools.cache
def prose():
    """Every block has one line with the needle, and some have other needles at their edges."""
    data = bytearray(text(4 * BLOCK))
    rng = random.Random(1)
    data = bytearray(b" ".join(rng.sample(words := data.split(b" "), len(words))))
    for block in range(4):
        at = block * BLOCK + rng.randrange(1000, BLOCK - 1000)
        data[at:at + 18] = b" Needle%d a Needle " % block
    for at, word in ((BLOCK + 9999, b"Edge"), (2 * BLOCK - 2, b"Edge"), (5000, b"Twice"), (900000, b"Twice"),
                     (2 * BLOCK + 7777, b"Early"), (3 * BLOCK + 1, b"Early")):
        data[at:at + len(word)] = word
    return bytes(data)


@pytest.fixture(scope="module", params=["-3", "-3 --compat=1.0"])
def packed(request):
    return compress(prose(), "-b2M", *request.param.split())


def decoded_blocks(result):
    return int(re.search(rb"(\d+) of \d+ blocks", result.stderr)[1])


def compare(*arguments):
    expected = run("grep", *arguments, "a", status=None)
    result = run("bwzgrep", "--stats", *arguments, "a.bwz", status=expected.returncode)
    assert result.stdout == expected.stdout, arguments
    return result


def test_a_lone_line_is_read_from_the_index(packed):
    write("a", prose()), write("a.bwz", packed)
    for flags in ([], ["-c"], ["-i"], ["-o"], ["-w"], ["-m2"], ["-e", "absent"]):
        assert decoded_blocks(compare(*flags, "-e", "Needle")) == 0
    for arguments in (["-n", "Needle"], ["-b", "Needle"], ["-C1", "Needle"], ["Edge"], ["Twice"], ["Early"],
                      ["-e", "Needle", "-e", "Twice"], ["Needle[12]"]):
        compare(*arguments)


def test_a_nul_keeps_its_place_before_a_lone_line():
    data = prose()[:BLOCK + 9] + b"\0" + prose()[BLOCK + 10:]
    write("a", data), write("a.bwz", compress(data, "-3", "-b2M"))
    compare("Needle")
    compare("-I", "-c", "Needle")
    assert decoded_blocks(compare("-a", "Needle")) == 0


def test_strings_that_start_and_end_inside_words(packed):
    write("a", prose()), write("a.bwz", packed)
    rng = random.Random(2)
    for _ in range(12):
        at = rng.randrange(len(prose()) - 30)
        pattern = max(prose()[at:at + rng.randrange(4, 24)].split(b"\n"), key=len)
        compare("-cF", "-e", pattern)
        compare("-ciF", "-e", pattern.swapcase())
        result = run("bwzgrep", "--stats", "--occurrences", "-e", pattern, "a.bwz")
        assert int(result.stdout) == len(re.findall(b"(?=%s)" % re.escape(pattern), prose()))
        assert decoded_blocks(result) == 0
