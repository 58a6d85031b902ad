"""bwzgrep against grep on the decompressed files."""

import os
import random
import re
import signal
from pathlib import Path

import pytest

from helpers import KIB, compress, flip, noise, run, shell, text, write

RARE = ["Needle", "nEEdle", "haystack", "café", "CAFÉ", "a.b*c", "Kelvin", "\u212aelvin", "x(y)|z",
        "colour", "color", "[q]{2}", "ſtop", "stop42", "abab+"]
PATTERNS = {
    "-F": RARE + ["absent", "e", ""],
    "-G": ["Need.e", "colou\\?r", "^Needle", "haystack$", "\\(Needle\\|haystack\\)", "a\\.b\\*c",
           "x(y)|z", "caf[éÉ]", "café*", "\\<stop[0-9]\\{2\\}", "\\(ab\\)\\1+", "*c", "Z\\|", "\\["],
    "-E": ["Need(le|s)", "colou?r", "(Needle)?hay", "Kelvin|café", "x\\(y\\)\\|z", "(ab){2}\\+", "(",
           "CAFÉ?", "stop[[:digit:]]+", "[]q[]{3}", "Zz*|abs", "Ne+dle", "X{0}color", "a{", "()color"],
    "-P": ["Need\\w+", "(?i)NEEDLE", "stop\\d\\d", "(?:hay|X)stack", "\\Qa.b*c\\E", "colo(?=u)",
           "\\x4eeedle", "[\\]q]{2}", "Z*?color", "(?!Z)color"],
}
FLAGS = ["-i", "-v", "-w", "-x", "-c", "-l", "-L", "-q", "-n", "-n", "-b", "-b", "-o", "-m2", "-H", "-h",
         "-A1", "-B2", "-C150", "-1", "-a", "-I", "-z", "-Z", "--color=always", "--group-separator=+"]
CONTEXT = re.compile(r"-[ABC]?\d")


def sample(rng):
    """Lines with rare words, many of them across the ends of 4 KiB blocks."""
    data = bytearray(text(rng.randrange(1, 60000), rng.randrange(3)))
    if rng.random() < 0.3:
        start = rng.randrange(len(data))
        data[start:start + 10000] = data[start:start + 10000].replace(b"\n", b" ")
    words = [word.encode() for word in RARE] + [b"\nNeedle\n", b"haystack\r\n"]
    for word in rng.choices(words, k=12) + [odd for odd in (b"\0", b"\xff") if rng.random() < 0.15]:
        place = rng.randrange(len(data))
        place = max(0, place // 4096 * 4096 - rng.randrange(-20, 20)) if rng.random() < 0.6 else place
        data[place:place + len(word)] = word
    return bytes(data)


def store_pair(name, data, rng):
    Path("plain", name).parent.mkdir(parents=True, exist_ok=True)
    Path("packed", name).parent.mkdir(parents=True, exist_ok=True)
    write(f"plain/{name}", data)
    cut = rng.choice([0, 4096, 4099, 8190])
    joined = compress(data[:cut], "-b4K") + bytes(3) + compress(data[cut:], "-b4K") + bytes(100)
    write(f"packed/{name}", data if rng.random() < 0.1 else joined)


def compare(*arguments, locale="C", sort=False, stdin=None):
    results = []
    for tool, folder in (("grep", "plain"), ("bwzgrep", "packed")):
        result = run(tool, *arguments, cwd=folder, status=None, env={**os.environ, "LC_ALL": locale},
                     input=Path(folder, stdin).read_bytes() if stdin else b"")
        results.append((result.returncode, sorted(result.stdout.splitlines()) if sort else result.stdout,
                        re.findall(rb": (\S+): binary file matches", result.stderr)))
    assert results[0] == results[1], (locale, arguments)


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.threads),
                                  *range(1, int(os.environ.get("BWZ_GREP_SEEDS", 6)))])
def test_random_options_and_patterns(seed, locale):
    rng = random.Random(f"{seed} {locale}")
    samples = {name: sample(rng) for name in "abc"}
    for name, data in samples.items():
        store_pair(name, data, rng)
    # Around a line that it cannot decode, grep's context depends on where its buffer starts.
    is_valid = all("\ufffd" not in data.decode(errors="replace") for data in samples.values())
    choices = [flag for flag in FLAGS if is_valid or locale == "C" or not CONTEXT.match(flag)]
    for _ in range(70):
        syntax = rng.choice(list(PATTERNS))
        patterns = rng.sample(PATTERNS[syntax], 1 if syntax == "-P" else rng.choice([1, 1, 3]))
        flags = rng.sample(choices, rng.randrange(4))
        # With -o and context, a file can have a group that prints nothing; see docs/search.md.
        is_silent = "-o" in flags and any(map(CONTEXT.match, flags))
        compare(syntax, *flags, *(f"-e{pattern}" for pattern in patterns),
                *rng.sample("abc", 1 if is_silent else rng.choice([1, 1, 3])), locale=locale)


def test_stdin_pattern_files_and_odd_text():
    rng = random.Random(1)
    store_pair("-f $(x) 'q'", text(9000) + b"\n$(touch ran) `touch ran`\r\n-v \"last\"", rng)
    for folder in ("plain", "packed"):
        write(f"{folder}/patterns", b"touch\n\"last\"\n")
    for pattern in ("$(touch ran)", "-v", "`\r"):
        compare("-FHn", "--", pattern, "-f $(x) 'q'")
    compare("-nf", "patterns", "--", "-f $(x) 'q'", "-", stdin="-f $(x) 'q'")
    compare("-f-", "--", "-f $(x) 'q'", "-f $(x) 'q'", stdin="patterns")
    compare("-H", "--label=in", "last", stdin="-f $(x) 'q'")
    compare("-cf", "/dev/null", "patterns")
    assert not list(Path().rglob("ran"))


def test_directories():
    rng = random.Random(2)
    for name in ("a.c", "b.h", "sub/c.c", "sub/deep/d.txt", "other/e.c"):
        store_pair(name, sample(rng).replace(b"\0", b"") + b"\nmarker\n", rng)
    shell("for f in plain packed; do ln -s ../other $f/sub/link; ln -s .. $f/sub/deep/up; done")
    for arguments in (["-r"], ["-r", "."], ["-R", "sub/"], ["-r", "a.c"], ["-rc", "sub", "b.h"],
                      ["-r", "--include=*.c"], ["-r", "--exclude=*.c", "--include=a*"],
                      ["-r", "--exclude-dir=deep/", "sub"], ["--exclude=c.c", "sub/c.c", "a.c"],
                      ["sub", "a.c"], ["-c", "sub"], ["-dskip", "sub", "a.c"], ["-s", "missing"]):
        compare("marker", *arguments, sort=True)
    os.rename("packed/a.c", "packed/a.c.bwz")
    assert run("bwzgrep", "-rl", "--include=a.c", "marker", "packed").stdout == b"packed/a.c.bwz\n"


def test_a_store_is_searched(mount):
    write("mnt/f", text(50000))
    shell("echo marker >>mnt/f; truncate -s 1T mnt/sparse; echo marker >>mnt/sparse")
    mount.stop()
    assert run("bwzgrep", "-b", "marker", "store/f").stdout.endswith(b"marker\n")
    assert run("bwzgrep", "-r", "--offsets", "marker", "store").stdout.split() == [
        b"store/f:50000", b"store/sparse:%d" % (1 << 40)]


def test_good_truncated_damaged_and_unreadable_files_together():
    data = b"first hit\n" + text(40000) + b"\nlast hit\n"
    packed = compress(data, "-b4K")
    write("good", packed)
    write("cut", packed[:len(packed) // 2])
    flip(write("damaged", packed), len(packed) // 2)
    result = run("bwzgrep", "t hit$", "cut", "missing", "damaged", "good", status=2)
    assert result.stdout == b"cut:first hit\ndamaged:first hit\ngood:first hit\ngood:last hit\n"
    assert re.findall(rb"bwzgrep: (\w+): (\w+)", result.stderr) == [
        (b"cut", b"truncated"), (b"missing", b"No"), (b"damaged", b"corrupt")]
    for name in ("cut", "damaged"):
        for flags in ([], ["--occurrences"], ["--offsets"], ["-q"]):
            assert run("bwzgrep", *flags, "ABSENT", name, status=2).stdout == b""
    run("bwzgrep", "-q", "hit", "missing", "good")


def test_a_read_error_in_a_plain_file_spares_the_next(mount):
    write("mnt/a", text(1500 * KIB))
    write("mnt/z", b"a Needle\n")
    mount.stop()
    flip("store/a", os.stat("store/a").st_size - 999)
    mount.start()
    assert run("bwzgrep", "Needle", "mnt/a", "mnt/z", status=2).stdout == b"mnt/z:a Needle\n"
    assert run("bwzgrep", "[", "mnt/z", "mnt/z", status=2).stderr.count(b"\n") == 1


def decoded_blocks(*arguments, status=0):
    report = run("bwzgrep", "--stats", *arguments, status=status).stderr
    return int(re.search(rb"decoded (\d+) of 16 blocks and \d+ of \d+ pages", report)[1])


def test_blocks_that_cannot_match_are_not_decoded():
    data = bytearray(text(16 * 64 * KIB))
    data[300000:300006] = b"NEEDLE"
    write("f", compress(data, "-b64K"))
    assert decoded_blocks("ABSENT", "f", status=1) == decoded_blocks("--occurrences", "e", "f") == 0
    for arguments in (["-nbC3", "NEEDLE"], ["-i", "needle"], ["-E", "(NEE+|XX)DLE?"], ["-P", r"\w?NEEDLE"]):
        assert decoded_blocks(*arguments, "f") == 1
    assert decoded_blocks("[A-Z]", "f") == decoded_blocks("-vc", "NEEDLE", "f") == 16


def test_occurrences_and_offsets():
    data = b"Tomorrow_and_tomorrow_and_tomorrow"
    write("f", compress(data))
    write("long", compress(data * 1000))
    for string, count in {"tomorrow": 2, "Tomorrow": 1, "omorrow": 3, "and": 2, "r": 6, "o": 9, "xyz": 0}.items():
        result = run("bwzgrep", "--occurrences", string, "f", "long", status=int(count == 0))
        assert result.stdout == b"f:%d\nlong:%d\n" % (count, 1000 * count)
    data = b"abaaba" + noise(300000) + b"a\naba"
    for given in (data, compress(data, "-b4K")):
        expected = [b"%d" % hit.start() for hit in re.finditer(b"(?=aba)", data)]
        assert expected[:2] == [b"0", b"3"]
        assert run("bwzgrep", "--offsets", "aba", input=given).stdout.split() == expected
        assert run("bwzgrep", "--offsets", "aba", write("g", given)).stdout.split() == expected
        assert run("bwzgrep", "--occurrences", "a\nab", "g").stdout == b"1\n"


def test_wrong_usage_and_a_closed_pipe():
    write("f", compress(text(2000 * KIB), "-1"))
    for arguments in ([], ["--nope", "a"], ["--occurrences", "", "f"], ["--occurrences", "-i", "a", "f"],
                      ["-E", "-F", "ABSENT", "f"], ["-A", "x", "ABSENT", "f"], ["-f", "missing", "f"]):
        assert run("bwzgrep", *arguments, status=2).stderr
    assert shell("bwzgrep e f | head -1", status=128 + signal.SIGPIPE).stderr == b""
