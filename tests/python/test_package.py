"""The package, beside the tools and the habits of lzma."""

import array
import io
import os
import pickle
import shutil
import threading

import pytest

from archives import tar_of
from helpers import KIB, MIB, ROOT, compress, flip, noise, read, run, text, write

pytestmark = pytest.mark.unsanitized
TEXT = text(300 * KIB)


class Pipe(io.RawIOBase):
    """It cannot seek, and moves a little at a time."""

    def __init__(self, data=b""):
        self.data = io.BytesIO(data)

    def read(self, size):
        return self.data.read(min(size, 999))

    def write(self, data):
        return self.data.write(data[:999])


def test_it_writes_what_the_tool_does_from_any_buffer(bwz):
    assert bwz.compress(TEXT, 1, threads=2) == run("bwz", "-1c",
                                                   write("a", TEXT)).stdout == bwz.compress(TEXT, preset=1)
    assert bwz.__version__.encode() in run("bwz", "-V").stdout
    for given in (b"", bytearray(TEXT), array.array("d", range(999)), memoryview(TEXT)[::3],
                  memoryview(TEXT).cast("I", (75, 1024))):
        assert bwz.decompress(bytearray(bwz.compress(given))) == memoryview(given).tobytes()
    assert bwz.decompress(compress(b"a") + bytes(9) + compress(b"b") + bytes(3)) == b"ab"
    for options in ({"level": 10}, {"model": "x"}, {"block_size": 1}, {"threads": -1}):
        with pytest.raises(ValueError):
            bwz.open("a", "wb", **options)
    with pytest.raises(TypeError):
        bwz.compress("text")
    assert read("a") == TEXT


def test_a_piece_at_a_time(bwz):
    compressor, decompressor = bwz.BWZCompressor(block_size=64 * KIB), bwz.BWZDecompressor()
    assert decompressor.decompress(compressor.compress(b"early") + compressor.flush_block()) == b"early"
    rest = bytearray(compressor.compress(TEXT) + compressor.flush() + b"after")
    assert decompressor.needs_input and decompressor.decompress(rest, 0) == b""
    rest[:] = bytes(len(rest))
    pieces = []
    while not decompressor.eof:
        assert not decompressor.needs_input
        pieces.append(decompressor.decompress(b"", 7000))
    assert b"".join(pieces) == TEXT and max(map(len, pieces)) == 7000 and decompressor.unused_data == b"after"
    with pytest.raises(EOFError):
        decompressor.decompress(b"")
    with pytest.raises(ValueError):
        compressor.compress(b"")


def test_limits_on_output_and_memory(bwz):
    bomb = compress(bytes(MIB)) * 9000
    for options in ({"max_length": MIB}, {"memlimit": MIB}):
        with pytest.raises(bwz.BWZError):
            bwz.decompress(bomb, **options)
    assert bwz.decompress(compress(TEXT), max_length=len(TEXT)) == TEXT


@pytest.mark.parametrize("harm", [lambda data: data[:-1], lambda data: data[:9000], lambda data: data + b"x",
                                  lambda data: b"",
                                  lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:], lambda data: TEXT])
def test_damage_raises_every_time(bwz, harm):
    damaged = harm(compress(TEXT, "-b16K"))
    with pytest.raises(bwz.BWZError) as raised:
        bwz.decompress(damaged)
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), bwz.BWZError)
    for given in (write("a", damaged), io.BytesIO(damaged), Pipe(damaged)):
        with bwz.open(given) as file:
            assert damaged in (b"", TEXT) or file.read(99) == TEXT[:99]
            for attempt in (file.read, file.read, lambda: list(file)):
                with pytest.raises(bwz.BWZError):
                    attempt()


def test_modes_and_text(bwz):
    for mode, line in (("xt", "één\n"), ("at", "two\n")):
        with bwz.open("a.bwz", mode, encoding="utf-8") as file:
            file.write(line)
    assert list(bwz.open(b"a.bwz", "rt", encoding="utf-8")) == ["één\n", "two\n"]
    assert run("bwzcat", "a.bwz").stdout == "één\ntwo\n".encode()
    with pytest.raises(FileExistsError):
        bwz.open("a.bwz", "x")
    with pytest.raises(io.UnsupportedOperation):
        bwz.open("a.bwz").write(b"")
    for other in (write("cut", read("a.bwz")[:-1]), shutil.copy(ROOT / "tests/golden/files/store/updated", "store")):
        with pytest.raises(bwz.BWZError):
            bwz.open(other, "ab")
    pipe = Pipe()
    with bwz.BWZFile(pipe, "w") as file:
        assert file.write(TEXT) == file.tell() == len(TEXT)
    assert not pipe.closed and list(bwz.open(Pipe(pipe.data.getvalue()))) == TEXT.splitlines(True)
    with pytest.raises(ValueError):
        file.write(b"")


def test_a_failed_write_leaves_no_file_that_looks_whole(bwz):
    with pytest.raises(OSError), bwz.open("/dev/full", "wb", block_size=4 * KIB) as file:
        file.write(noise(MIB))
    assert file.closed


@pytest.mark.parametrize("threads", [1, 2])
def test_seeking_reads_only_its_block(bwz, threads):
    flip(write("a.bwz", compress(text(MIB), "-b256K")), 500)
    prefixed = io.BytesIO(b"header" + read("a.bwz"))
    prefixed.seek(6)
    for given in ("a.bwz", prefixed):
        with bwz.open(given, threads=threads) as file:
            assert file.size == file.seek(0, os.SEEK_END) == MIB and file.read(1) == b""
            assert file.seek(300_000) == 300_000 and file.read(500_000) == text(MIB)[300_000:800_000]
            assert file.seek(-9, os.SEEK_CUR) == file.tell() and file.read() == text(MIB)[799_991:]
            with pytest.raises(bwz.BWZError):
                file.seek(0), file.read(1)


def test_a_closed_file_object_is_not_read_by_its_number(bwz):
    with open(write("a.bwz", bwz.compress(b"aaaa")), "rb") as stored:
        file, number = bwz.open(stored), stored.fileno()
    with open(write("b.bwz", bwz.compress(b"bbbb")), "rb") as other:
        assert other.fileno() == number
        for call in (file.read, file.readline, lambda: file.count(b"b")):
            with pytest.raises(ValueError, match="closed"):
                call()


def test_odd_arguments_mean_what_they_do_to_lzma(bwz):
    with bwz.open(write("a.bwz", bwz.compress(b"abc", preset=9 | 1 << 31)), preset=None) as file:
        assert file.seek(-99, os.SEEK_END) == 0 and file.read() == b"abc"
        for call in (lambda: file.seek(0, 3), lambda: file.seek(-1)):
            with pytest.raises(ValueError):
                call()
        with pytest.raises(ValueError, match="empty"):
            file.count(b"")
    with pytest.raises(ValueError, match="for writing"):
        bwz.open("a.bwz", preset=1)
    with pytest.raises(ValueError, match="block_size"):
        bwz.compress(b"", block_size=10)


def test_a_file_objects_own_error_comes_through(bwz):
    class Failing(io.BytesIO):
        def read(self, size):
            raise ConnectionError("the far end has gone")

    with pytest.raises(ConnectionError):
        bwz.open(Failing(compress(TEXT)))


def test_searching_and_members(bwz):
    with bwz.open(write("a.bwz", compress(TEXT))) as file:
        assert file.count(b"\n12") == len(file.find_all(b"\n12")) == TEXT.count(b"\n12")
        assert [file.find(b"\n12", start) for start in (0, 9999, -9)] == [TEXT.find(b"\n12", start)
                                                                          for start in (0, 9999, -9)]
        with pytest.raises(bwz.BWZError):
            file.members()
    with bwz.open(io.BytesIO(bwz.compress(tar_of(("a", b"old"), ("d/b", TEXT), ("a", b"new"))))) as archive:
        members = archive.members()
        assert [(member.name, member.size) for member in members] == [("a", 3), ("d/b", len(TEXT)), ("a", 3)]
        assert (archive.read_member("./a"), archive.read_member(members[0])) == (b"new", b"old")
        inner = archive.open_member("d/b")
        assert inner.seek(-5, os.SEEK_END) and inner.read() == TEXT[-5:]
        with pytest.raises(KeyError):
            archive.read_member("absent")


def test_other_threads_run_meanwhile(bwz):
    """With the GIL held, this thread would get a turn only between the call's few steps."""
    worker = threading.Thread(target=bwz.compress, args=(text(2 * MIB), 9))
    lock, turns = threading.Lock(), 0
    lock.acquire()
    worker.start()
    while worker.is_alive():
        turns += not lock.acquire(timeout=0.001)
    assert turns > 20


@pytest.mark.parametrize("call", ["bwz.compress(data * 9999, block_size=1 << 16)", "bwz.decompress(packed * 19999)",
                                  "bwz.open(io.BytesIO(packed * 19999)).count(b'1')", "bwz.open('a.bwz').count(b'1')"])
def test_ctrl_c_ends_a_long_call(python, call):
    """Each would take far longer than the second alarm allows."""
    assert python(f"""if True:
        import bwz, io, os, signal
        data = str(list(range(9999))).encode()
        packed = bwz.compress(data)
        open("a.bwz", "wb").write(packed * 9999)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        signal.setitimer(signal.ITIMER_VIRTUAL, 3)
        try:
            {call}
        except KeyboardInterrupt:
            print("interrupted")""") == "interrupted"


def test_it_works_after_fork(python):
    write("a.bwz", compress(TEXT, "-b16K"))
    assert python("""if True:
        import bwz, os
        file, compressor = bwz.open("a.bwz", threads=2), bwz.BWZCompressor(threads=2, block_size=4096)
        compressor.compress(start := file.read(200_000))
        if os.fork() == 0:
            print(len(bwz.decompress(bwz.compress(start + file.read(), threads=2))))
            try:
                compressor.flush()
            except bwz.BWZError:
                print("refused")
        else:
            print(os.wait()[1], len(file.read()))""").split() == [str(len(TEXT)), "refused", "0",
                                                                  str(len(TEXT) - 200_000)]
