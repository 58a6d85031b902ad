"""bwz --recover, and --check on a file whose header is gone."""

import os

from helpers import KIB, MIB, compress, flip, noise, read, run, text, write

DATA = text(5 * 64 * KIB)


def without(data, start, size):
    return data[:start] + bytes(size) + data[start + size:]


def test_a_lost_block_becomes_zeros_and_is_listed():
    path = write("f.bwz", compress(DATA, "-b64K"))
    flip(path, path.stat().st_size // 2)
    result = run("bwz", "--recover", "--rm", path, status=1)
    assert result.stderr == b"bwz: f.bwz: lost bytes 131072-196607 (65536 bytes); wrote zeros\n"
    assert read("f") == without(DATA, 128 * KIB, 64 * KIB) and sorted(os.listdir()) == ["f", "f.bwz"]


def test_without_header_or_index():
    packed = compress(DATA[:-5], "-b64K")
    for damaged in (packed, bytes(5) + packed[5:], packed[5:], packed[:-60]):
        assert run("bwz", "--recover", input=damaged).stdout == DATA[:-5]
    for damaged in (bytes(512) + packed[512:], packed[512:-60]):
        assert run("bwz", "--recover", input=damaged, status=1).stdout == without(DATA[:-5], 0, 64 * KIB)
    result = run("bwz", "--recover", input=packed[:len(packed) // 2], status=1)
    assert result.stdout == DATA[:128 * KIB] + bytes(64 * KIB) and b"unknown amount" in result.stderr


def test_a_file_inside_the_content_is_not_taken_for_the_content():
    data = noise(64 * KIB) + compress(noise(9000, 1), "-b4K") + noise(100 * KIB, 2)
    packed = compress(data, "-b64K")
    start = packed.index(data[64 * KIB:][:50])
    result = run("bwz", "--recover", input=without(packed, start - 20, 20), status=1)
    assert result.stdout == without(data, 64 * KIB, 64 * KIB)


def test_foreign_data_leaves_no_output():
    assert b"gzip" in run("bwz", "--recover", write("f.bwz", b"\x1f\x8b" + noise(999)), status=1).stderr
    assert os.listdir() == ["f.bwz"]


def test_a_store_file_that_has_lost_its_first_sector(mount):
    write("mnt/f", text(2 * MIB))
    with open("mnt/f", "ab") as file:
        file.write(b"update")
    mount.stop()
    write("store/f", without(read("store/f"), 0, 512))
    assert b"store/f: damaged: its header is gone" in run("bwzfs", "--check", "store", status=1).stdout
    assert run("bwz", "--recover", "-c", "store/f", status=1).stdout == without(text(2 * MIB), 0, MIB) + b"update"
