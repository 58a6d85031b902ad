"""bwz.open beside lzma.open, and what other libraries expect of a file."""

import gzip
import io
import lzma
import random
import tarfile

import numpy
import pytest

from archives import tar_of
from helpers import KIB, compress, read, text, write

pytestmark = pytest.mark.unsanitized
TEXT = text(300 * KIB)


class Bare:
    """The least that lzma.open takes."""

    def __init__(self, data=b""):
        self.inner = io.BytesIO(data)
        self.read = self.inner.read

    def write(self, data):
        return self.inner.write(data) > 0


class OnlyRead(io.BufferedIOBase):
    def __init__(self, data):
        self.read = io.BytesIO(data).read


class NoEnd(io.BytesIO):
    def seek(self, offset, whence=0):
        if whence == io.SEEK_END:
            raise ValueError("Seek from end not supported")
        return super().seek(offset, whence)


def as_path(data):
    write(name := f"{len(data)}", data)
    return name


def as_streamed_member(data):
    tar = tarfile.open(fileobj=io.BytesIO(tar_of(("a", data))), mode="r|")
    return tar.extractfile(tar.next())


def outcome(operation, file):
    try:
        return operation(file)
    except (OSError, ValueError, StopIteration, AttributeError) as error:
        return "unsupported" if isinstance(error, (io.UnsupportedOperation, AttributeError)) else type(error)


def random_operation(generator):
    size = generator.choice([0, 1, 7, 5000, 200_000])
    return generator.choice([
        lambda file: file.read(size), lambda file: file.readline(), lambda file: file.readline(size), next,
        lambda file: file.readlines(size + 1), lambda file: (file.readinto(room := bytearray(size)), room),
        lambda file: file.peek()[:1], lambda file: file.read1(1), lambda file: iter(file) is file,
        lambda file: file.seek(size), lambda file: file.seek(size, 1), lambda file: file.seek(-size, 1),
        lambda file: file.seek(-size, 2), lambda file: file.write(b"x"), lambda file: file.truncate(),
        lambda file: (file.readable(), file.writable(), file.isatty(), file.flush())])


@pytest.mark.parametrize("wrap", [as_path, io.BytesIO, Bare, OnlyRead, NoEnd, as_streamed_member,
                                  lambda data: gzip.open(io.BytesIO(gzip.compress(data)))])
def test_random_operations_give_what_lzma_gives(bwz, wrap):
    generator = random.Random(1)
    files = bwz.open(wrap(compress(TEXT, "-b32K"))), lzma.open(wrap(lzma.compress(TEXT, preset=0)))
    for step in range(330):
        operation = random_operation(generator) if step != 300 else lambda file: file.close()
        ours, theirs = (outcome(operation, file) for file in files)
        assert ours == theirs or (step > 300 and {ours, theirs} == {ValueError, "unsupported"}), step


def test_what_write_returns_is_ignored(bwz):
    with bwz.open(target := Bare(), "wb") as file:
        file.write(TEXT)
    assert bwz.decompress(target.inner.getvalue()) == TEXT


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32", "utf-8-sig"])
def test_text_starts_with_its_byte_order_mark(bwz, encoding):
    with bwz.open("t.bwz", "wt", encoding=encoding) as file:
        file.write("one")
        file.write("two")
    assert bwz.decompress(read("t.bwz")) == "onetwo".encode(encoding)
    with pytest.raises(LookupError):
        bwz.open("t.bwz", "wt", encoding="none such")
    assert bwz.open("t.bwz", "rt", encoding=encoding).read() == "onetwo"


def test_numpy_reads_a_member(bwz):
    numpy.save(saved := io.BytesIO(), numpy.arange(9))
    with bwz.open(as_path(compress(tar_of(("a.npy", saved.getvalue()))))) as archive:
        assert numpy.load(archive.open_member("a.npy")).sum() == 36


def test_a_member_goes_on_after_fork(python):
    write("a", TEXT)
    write("a.bwz", compress(tar_of(("a", TEXT))))
    assert python("""if True:
        import bwz, os
        member = bwz.open("a.bwz", threads=2).open_member("a")
        if os.fork() == 0:
            print(member.read() == open("a", "rb").read())
        else:
            os.wait()""") == "True"


def test_the_start_up_hook_is_harmless(python):
    write("innocent.py", b"")
    python("""if True:
        import sys, threading
        from importlib.machinery import FrozenImporter, SourceFileLoader

        def import_meanwhile(frame, event, _):
            if event == "line" and frame.f_locals.get("finder") is FrozenImporter and "fsspec" not in sys.modules:
                thread = threading.Thread(target=__import__, args=["fsspec"])
                thread.start(), thread.join()
            return import_meanwhile if frame.f_code.co_name == "_find_spec" else None

        sys.settrace(import_meanwhile)
        import innocent
        codecs = sys.modules["fsspec.compression"]
        assert "bwz" in codecs.compr and type(codecs.__loader__) is SourceFileLoader and "bwz" not in sys.modules""")
    python("""if True:
        import os
        os.mkdir("fsspec"), open("fsspec/compression.py", "w"), open("fsspec/__init__.py", "w")
        import fsspec.compression""")


def test_a_file_that_has_no_name_lives_through_the_call(bwz):
    path = write("lines.bwz", bwz.compress(b"one\ntwo\n"))
    line = bwz.open(path).readline()
    assert line == next(bwz.open(path)) == b"one\n"
