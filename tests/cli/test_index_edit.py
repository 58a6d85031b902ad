"""bwz-index edit, against bwz-transform on the edited text."""

import gzip
import random

import pytest

from helpers import KIB, compress, run, text, write


def transform(content):
    return run("bwz-transform", "bwt", input=content).stdout


@pytest.mark.parametrize("before, edit, after",
                         [(b"CTCTGC", b"2 0 47", b"3\nCGGTTCC"), (b"CTGCTGC", b"2 1", b"2\nCGTTCC"),
                          (b"CTCTGC", b"2 1 47", b"2\nCGTTGC")])
def test_the_worked_examples(before, edit, after):
    assert run("bwz-index", "edit", write("e", edit), input=transform(before)).stdout == after


@pytest.mark.parametrize("start", [b"", b"a", bytes(range(256)) * 3, b"ab" * 4000, text(200 * KIB)], ids=len)
def test_random_edits(start):
    rng, content, lines = random.Random(len(start)), bytearray(start), []
    for _ in range(150):
        length = min(rng.choice([0, 0, 1, 5, 300]), len(content))
        offset = rng.choice([0, len(content) - length, rng.randint(0, len(content) - length)])
        new = rng.choice([b"", b"ab", rng.randbytes(rng.randrange(9)), bytes(content[offset // 2:][:40])])
        content[offset:offset + length] = new
        lines.append(f" {offset}\t{length} {rng.choice([str.upper, str.lower])(new.hex())}"
                     + rng.choice(["\n", "\r\n", "\n\n"]))
    edits = write("e.gz", gzip.compress("".join(lines).encode()))
    assert run("bwz-index", "edit", edits, input=compress(transform(start))).stdout == transform(bytes(content))


def test_down_to_nothing():
    write("t", transform(b"abc"))
    assert run("bwz-index", "edit", "-", "t", input=b"0 3").stdout == transform(b"")


@pytest.mark.parametrize("line, cause",
                         [(b"4 0", b"beyond the text"), (b"1 99999999999999999999999", b"beyond the text"),
                          (b"1", b"OFFSET LENGTH"), (b"-1 0", b"OFFSET LENGTH"),
                          (b"0 0 4", b"hexadecimal"),
                          (b"0 0 zz", b"hexadecimal"), (b"0 0 41 42", b"one word")])
def test_a_wrong_edit_names_its_line_and_writes_nothing(line, cause):
    result = run("bwz-index", "edit", write("e", b"0 0\n" + line), input=transform(b"abc"), status=1)
    assert b"e: line 2: " in result.stderr and cause in result.stderr and result.stdout == b""


def test_what_is_no_transform_or_too_long_is_refused():
    write("e", b"")
    for given, cause in ((b"", b"first line"), (b"x\nab", b"first line"), (b"1\nab", b"no input transforms")):
        assert cause in run("bwz-index", "edit", "e", input=given, status=1).stderr
    with open("huge", "wb") as file:
        file.truncate(3 << 30)
    assert b"huge: too long" in run("bwz-index", "edit", "e", "huge", status=1).stderr


@pytest.mark.parametrize("arguments",
                         ["", "mend a", "edit", "edit -", "edit a b c", "edit -a a", "align a", "align -v4 a b",
                          "align --top=2 a b", "predict --top=0 a", "predict --method=x a"])
def test_wrong_usage(arguments):
    run("bwz-index", *arguments.split(), status=2)
