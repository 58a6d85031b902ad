"""Reads and images through the tools."""

import functools
import json
import math
import os
import random
import struct

import pytest

from archives import tar_of
from helpers import KIB, compress, read, run, text, write


@functools.cache
def fastq(count=2500, seed=0):
    rng = random.Random(seed)
    genome = "".join(rng.choices("ACGT", k=5000))
    records = []
    for number in range(count):
        start, level = rng.randrange(4900), rng.randrange(25, 40)
        qualities = "".join(chr(33 + max(2, int(rng.gauss(level - at / 9, 3)))) for at in range(80))
        records.append(f"@run.{number} 7:{rng.randrange(2000)}\n{genome[start:start + 80]}\n+\n{qualities}\n")
    return "".join(records).encode()


@functools.cache
def image(width=300, height=400, code="<h"):
    rng = random.Random(1)
    values = [int(900 * math.sin(x / 17 + math.sin(y / 23) * 3) + 700 * math.cos(y / 13 + x * x / 9000)
                  + rng.gauss(0, 3))
              for y in range(height) for x in range(width)]
    return struct.pack(f"{code[0]}{len(values)}{code[1]}", *(value + 2000 * code.isupper() for value in values))


def restore(packed):
    return run("bwz", "-d", input=packed).stdout


@pytest.mark.threads
@pytest.mark.parametrize("make", [fastq, image, lambda: fastq().replace(b"\n", b"\r\n")[:-2],
                                  lambda: b"P5 300 400 4095\n " + image(code=">H"),
                                  lambda: tar_of(("a", fastq()), ("t", text(9 * KIB)), ("i", image()),
                                                 ("b", fastq(900, 1)))],
                         ids=["reads", "raw", "crlf", "pgm", "tar"])
def test_they_gain_with_no_flag_and_every_block_decodes_alone(make):
    content = make()
    packed = compress(content, "-T1")
    assert len(packed) < 0.95 * len(compress(content, "--model=plain")) and restore(packed) == content
    assert run("bwz", "-T3", input=content, env=os.environ | {"BWZ_CPU": "portable"}).stdout == packed
    write("a.bwz", compress(content, "-b100K"))
    assert run("bwzcat", "--range=150000:70000", "a.bwz").stdout == content[150000:220000]
    assert int(run("bwzgrep", "--occurrences", "A", "a.bwz").stdout) == content.count(b"A")


def cards(*lines):
    return b"".join(line.ljust(80).encode() for line in lines).ljust(2880)


HEADERS = {
    "fits": (cards("SIMPLE  = T", "BITPIX  = 16", "NAXIS   = 2", "NAXIS1  = 300", "NAXIS2  = 400", "END"), ">h"),
    "nifti": (struct.pack("<i36x8h14x2h270x4s4x", 348, 2, 300, 400, 1, 1, 1, 1, 1, 4, 16, b"n+1"), "<h"),
    "dicom": (bytes(128) + b"DICM" + text(3001) + b"\x7f\xe0\0\x10OW\0\0" + struct.pack(">I", 240000), ">H"),
    "long text": (text(20 * KIB), ">h"),
}


@pytest.mark.parametrize("header, code", HEADERS.values(), ids=HEADERS)
def test_an_image_is_found_behind_any_header(header, code):
    content = header + image(code=code)
    packed = compress(content)
    assert restore(packed) == content
    assert len(packed) < 1.02 * (len(compress(header)) + len(compress(image(code=code), "--model=image")))


@pytest.mark.parametrize("model", ["auto", "plain", "reads", "image", "bwic"])
def test_every_model_takes_any_input(model):
    for content in (b"", b"@", text(30 * KIB), fastq(300), image(120, 90)):
        assert restore(compress(content, "--model", model)) == content


def test_plain_keeps_reads_indexed():
    write("a.bwz", compress(fastq(), "--model=plain"))
    assert b"decoded 0 of 1 blocks" in run("bwzgrep", "--stats", "absent", "a.bwz", status=1).stderr


def test_a_stated_layout_serves_where_none_is_found():
    content = image(12, 3000)
    for flags in (["--image=12"], ["--image=12x3000:s16le"]):
        packed = compress(content, *flags)
        assert restore(packed) == content and len(packed) < len(compress(content, "--model=plain"))
    assert restore(compress(content, "--image=12:s16", "--model=bwic")) == content
    assert len(compress(content, "--image=12:u16be")) > len(compress(content, "--image=12"))


@pytest.mark.parametrize("flags", ["--model=x", "--image=0", "--image=9x", "--image=9:u7", "--image=9 --model=plain",
                                   "--reorder --rm", "--reorder --compat=1.0", "--model=reads --compat=1.0"])
def test_wrong_flags_are_refused(flags):
    write("a", b"x")
    run("bwz", *flags.split(), "a", status=2)
    assert os.listdir() == ["a"]


@pytest.mark.parametrize("tail", [b"", b"ACG"])
def test_reordering_keeps_the_lines_and_the_source_and_shows(tail):
    content = b"".join(fastq().splitlines(True)[1::4]) + tail
    write("a", content)
    run("bwz", "--reorder", "-b50K", "a")
    restored = run("bwzcat", "a.bwz").stdout
    assert read("a") == content != restored and sorted(restored.splitlines(True)) == sorted(content.splitlines(True))
    assert os.path.getsize("a.bwz") < 0.9 * len(compress(content, "-b50K"))
    write("b.bwz", compress(content))
    listing = run("bwz", "-l", "a.bwz", "b.bwz").stdout
    assert b"a.bwz (reordered)\n" in listing and b"b.bwz\n" in listing
    assert [row["reordered"]
            for row in json.loads(run("bwz", "-l", "--json", "a.bwz", "b.bwz").stdout)] == [True, False]


def test_the_collection_transform():
    reads = b"TAC\nGAC\nTAC\n"
    result = run("bwz-transform", "--sap", "collection", input=reads[:-1])
    assert (result.stdout, result.stderr) == (b"CCCTGTAAA\n\n\n", b"011011011001\n")
    assert run("bwz-transform", "-d", "collection", input=result.stdout).stdout == reads
    column = run("bwz-transform", "collection:rlo", input=reads).stdout
    assert column == b"CCCGTTAAA\n\n\n"
    assert run("bwz-transform", "-d", "collection:rlo", input=column).stdout == b"GAC\nTAC\nTAC\n"
    assert run("bwz-transform", "collection").stdout == b""
    assert b"no reads transform" in run("bwz-transform", "-d", "collection", input=b"\nAB", status=1).stderr
    run("bwz-transform", "--sap", "bwt", status=2)


def test_the_mount_and_its_option(mounts):
    sizes = {}
    for options in ("model=auto", "model=plain", "compat=1.0"):
        mount = mounts(options)
        write(f"mnt/{options}", fastq())
        mount.remount()
        assert read(f"mnt/{options}") == fastq()
        mount.stop()
        sizes[options] = os.path.getsize(f"store/{options}")
    assert sizes["model=auto"] < 0.95 * min(sizes["model=plain"], sizes["compat=1.0"])
    run("bwzfs", "--pack", "-omodel=plain", "store")
    assert os.path.getsize("store/model=auto") == sizes["model=plain"]
