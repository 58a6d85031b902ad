"""bwz-transform, and compressing with the other transforms."""

import pytest

from helpers import compress, run, text, write

PIXIES = "SIX.MIXED.PIXIES.SIFT.SIXTY.PIXIE.DUST.BOXES"
KNOWN = [
    ("rotation", "yokohama", 7, "hmooakya"),
    ("rotation", "^BANANA|", 6, "BNN^AA|A"),
    ("rotation", PIXIES, 29, "TEXYDST.E.IXIXIXXSSMPPS.B..E.S.EUSFXDIIOIIIT"),
    ("bwt", "abaaba", 4, "abbaaa"),
    ("bwt", "Tomorrow_and_tomorrow_and_tomorrow", 1, "wwwdd__nnoooaattTmmmrrrrrrooo__ooo"),
    ("st:1", "yokohama", 7, "hmooayka"),
    ("st:2", "mississippi", 4, "psmsipissii"),
    ("twist:1", "aabab", 2, "abbaa"),
    ("twist:2", "aabab", 2, "babaa"),
    ("twist:2", "mississippi", 4, "smspiipssii"),
    ("bijective", "^BANANA", None, "ANNBAA^"),
    ("bijective", PIXIES, None, "STEYDST.E.IXXIIXXSMPPXS.B..EE..SUSFXDIOIIIIT"),
    ("bwt", "", 0, ""),
]


@pytest.mark.parametrize("name, given, index, column", KNOWN)
def test_known_values(name, given, index, column):
    form = (column if index is None else f"{index}\n{column}").encode()
    assert run("bwz-transform", name, write("f", given.encode())).stdout == form
    assert run("bwz-transform", "-d", name, input=form).stdout == given.encode()
    rows = run("bwz-transform", "--matrix", name, "f").stdout.decode().split()
    assert "".join(row[-1] for row in rows).replace("$", "") == column
    assert index is None or rows[index].rstrip("$") == given


@pytest.mark.parametrize("form", [b"", b"abc", b"-1\nabc", b"4\nabc", b"0\nabc", b"1\nab",
                                  b"9" * 30 + b"\nabc"])
def test_an_invalid_form_is_an_error(form):
    assert b"(stdin): " in run("bwz-transform", "-d", "bwt", input=form, status=1).stderr


def test_wrong_usage():
    for arguments in ([], ["st:9"], ["bwt", "a", "b"], ["-d", "--matrix", "bwt"]):
        run("bwz-transform", *arguments, status=2)
    assert b"too long" in run("bwz-transform", "--matrix", "bwt", input=bytes(2000), status=1).stderr
    assert b"unknown transform" in run("bwz", "--transform", "twist", status=2).stderr


@pytest.mark.parametrize("name", ["st:1", "st:4", "st:7", "twist:3", "rotation", "bijective"])
def test_compressing_with_a_transform_needs_no_flag_to_decode(name):
    data = text(300000)
    packed = compress(data, "--transform", name, "-b200K")
    assert packed != compress(data, "-b200K") and len(packed) < 0.7 * len(data)
    assert run("bwz", "-d", input=packed).stdout == data
