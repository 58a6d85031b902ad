"""What the tests of the tools share."""

import functools
import os
import random
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("BWZ_BUILD", ROOT / "build-test")).resolve()
KIB, MIB = 1 << 10, 1 << 20


def run(*command, input=b"", status=0, **options):
    """Runs a command, and asserts its exit status unless that is None."""
    options.setdefault("stdout", subprocess.PIPE)
    if "stdin" not in options:
        options["input"] = input
    result = subprocess.run(command, stderr=subprocess.PIPE, timeout=600, **options)
    assert status in (None, result.returncode), (command, result.returncode, result.stderr)
    return result


def shell(script, **options):
    return run("bash", "-euo", "pipefail", "-c", script, **options)


def compress(data, *flags):
    return run("bwz", *flags, input=data).stdout


@functools.lru_cache(maxsize=16)
def text(size, seed=0):
    rng = random.Random(seed)
    letters = b"eeetttaaoinshrdlucmfwypvbgk"
    words = [bytes(rng.choices(letters, k=rng.randint(2, 9))) for _ in range(800)]
    lines = [b" ".join(rng.choices(words, k=rng.randint(1, 12))) for _ in range(3000)]
    chosen = rng.choices(lines, k=size // 20 + 50)
    return b"".join(b"%d %s\n" % pair for pair in enumerate(chosen))[:size]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def record(number):
    """Small, and much like the others."""
    rng = random.Random(number)
    return b"".join(b"%s: %d\n" % (line, rng.randrange(99)) for line in text(900).splitlines() if rng.random() < 0.9)


def trained_dictionary():
    os.mkdir("training")
    for number in range(200):
        write(f"training/{number}", record(number))
    run("zstd", "-q", "--train", "--maxdict=8000", "-r", "training", "-o", "dictionary")
    return "dictionary"


def write(path, data):
    path = Path(path)
    path.write_bytes(data)
    return path


def read(path):
    return Path(path).read_bytes()


def flip(path, offset, mask=0x10):
    data = bytearray(read(path))
    data[offset] ^= mask
    write(path, data)


def wait_until(condition):
    deadline = time.monotonic() + float(os.environ.get("BWZ_PATIENCE", 120))
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def let_changes_show():
    """Waits as long as docs/mount.md gives a change beside the mount. Look once after this."""
    time.sleep(2)


def needs_history():
    if run("git", "-C", ROOT, "cat-file", "-e", "8295365", status=None).returncode != 0:
        pytest.skip("earlier releases are built from the git history, which this copy lacks")


def unavailable(reason):
    """The machine lacks what a test needs: skip it, but never in CI."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def peak_memory(command, **options):
    """The command's peak resident set, in bytes."""
    result = run("/usr/bin/time", "-f", "%M", *command, **options)
    return int(result.stderr.split()[-1]) * KIB
