"""Long matching, dictionaries and flushes."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from helpers import KIB, MIB, compress, noise, record, run, text, write

pytestmark = pytest.mark.unsanitized
TWICE = 2 * (noise(200 * KIB) + text(99 * KIB))


@pytest.mark.parametrize("long", [True, 20])
def test_long_matching_and_all_ways_to_read_it(bwz, python, long):
    packed = bwz.compress(TWICE, long=long, block_size=64 * KIB)
    assert len(packed) < 0.55 * len(bwz.compress(TWICE, block_size=64 * KIB))
    assert bwz.decompress(packed) == run("bwz", "-d", input=packed).stdout == TWICE
    with bwz.open(write("a.bwz", packed)) as file:
        assert file.seek(400 * KIB) and file.read() == TWICE[400 * KIB:]
        assert file.find_all(TWICE[77:99]) == [77, len(TWICE) // 2 + 77]
    ranged = python("import fsspec; print(fsspec.filesystem('bwz').cat_file('a.bwz', 400000, 400099).hex())")
    assert ranged == TWICE[400000:400099].hex()


def test_a_large_window_needs_a_memlimit(bwz):
    packed = compress(TWICE, "--long=28")
    with pytest.raises(bwz.BWZError, match="memory limit"):
        bwz.decompress(packed)
    assert bwz.decompress(packed, memlimit=512 * MIB) == TWICE


@pytest.mark.parametrize("options", [{"long": 9}, {"long": 32}, {"long": True, "compat": "1.1"},
                                     {"dictionary": b"x", "compat": "1.0"}])
def test_wrong_options(bwz, options):
    with pytest.raises(ValueError):
        bwz.BWZCompressor(**options)


def test_a_dictionary_on_threads_in_files_and_beside_the_tool(bwz):
    content = write("dictionary", record(1) + record(2)).read_bytes()
    dictionary = pickle.loads(pickle.dumps(bwz.BWZDictionary(bytearray(content))))
    with ThreadPoolExecutor(4) as pool:
        frames = list(pool.map(lambda number: bwz.compress(record(number), dictionary=dictionary), range(3, 40)))
    assert len(frames[0]) < 0.4 * len(bwz.compress(record(3)))
    assert frames[0] == bwz.compress(record(3), dictionary=content)
    assert bwz.BWZDecompressor(dictionary=dictionary).decompress(frames[1]) == record(4)
    joined = b"".join(map(record, range(3, 40)))
    assert run("bwz", "-dDdictionary", input=b"".join(frames)).stdout == joined
    with bwz.open("a.bwz", "wb", dictionary=dictionary) as file:
        file.write(joined)
    with bwz.open("a.bwz", dictionary=dictionary) as file:
        assert file.seek(999) and file.read() == joined[999:]
    for wrong in (None, b"other"):
        with pytest.raises(bwz.BWZError, match="needs the dictionary"):
            bwz.decompress(frames[0], dictionary=wrong)
        with pytest.raises(bwz.BWZError, match="needs the dictionary"):
            bwz.open("a.bwz", dictionary=wrong).read()


def test_each_flushed_piece_decodes_at_once_and_costs_little(bwz):
    compressor, decompressor, size = bwz.BWZCompressor(), bwz.BWZDecompressor(), 0
    for number in range(99):
        piece = compressor.compress(record(number)) + compressor.flush_block()
        assert decompressor.decompress(piece) == record(number)
        size += len(piece)
    assert size < 99 * len(record(0)) / 8


def test_the_filesystem_refuses_a_dictionary(python):
    assert "takes no dictionary" in python("""
import fsspec
try:
    fsspec.filesystem('bwz', dictionary=b'old')
except ValueError as error:
    print(error)""")
