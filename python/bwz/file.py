"""Compressed files, as file objects."""

import builtins
import codecs
import functools
import io
import itertools
import os
import threading
from collections.abc import Iterator
from typing import IO, Any, Literal, overload

from . import _core
from .content import ContentFile, IndexedContent, Member, Source, StreamedContent, make_member
from .streams import STEP_SIZE, Buffer, BWZCompressor, Decoding, as_bytes, decode_frames, decoding

File = str | bytes | os.PathLike[str] | os.PathLike[bytes] | IO[bytes] | io.IOBase

STORE_MAGIC = b"\xb7BWZ\x21"


def is_system_file(file: Any) -> bool:
    """Whether its descriptor has the bytes that it gives. A subclass may give others."""
    return type(file.raw if type(file) in (io.BufferedReader, io.BufferedRandom) else file) is io.FileIO


def position_in(file: Any) -> int | None:
    """None if it cannot seek. Some files raise when they are asked, as a member of a streamed tar does."""
    try:
        return file.tell() if file.seekable() else None
    except (AttributeError, OSError, ValueError):
        return None


def chunks_of(file: Any) -> Iterator[bytes]:
    """With read1, a pipe gives what it has. But one that is inherited may only raise, or bypass a subclass's read."""
    nearest = next((kind for kind in type(file).__mro__ if {"read", "read1"} & vars(kind).keys()), object)
    has_read1 = "read1" in vars(nearest) and "read" not in getattr(file, "__dict__", ())
    while chunk := file.read1(STEP_SIZE) if has_read1 else file.read(STEP_SIZE):
        yield chunk
    if chunk is None:
        raise BlockingIOError("the file must block")


def decode_from(file: Any, start: int, options: Decoding) -> Iterator[bytes]:
    file.seek(start)
    return decode_frames(chunks_of(file), options)


def source_of(file: Any, options: Decoding, start: int = 0) -> Source:
    """From `start` to the file's end. The file stays where it stands."""
    position = file.tell()
    file.seek(0, io.SEEK_END)
    size = file.tell() - start
    file.seek(position)
    if start == 0 and is_system_file(file):
        return Source(file, size, options)
    lock = threading.Lock()

    def fetch(offset: int, count: int) -> bytes:
        with lock:
            file.seek(start + offset)
            return file.read(count)

    try:
        return Source(fetch, size, options._replace(workers=0))
    finally:
        file.seek(position)


def check_appendable(path: Any) -> None:
    """A frame after anything but whole frames could not be read."""
    if os.path.isfile(path) and os.path.getsize(path) > 0:
        with builtins.open(path, "rb") as file:
            if source_of(file, Decoding()).is_store_file:
                raise _core.BWZError("this is a file of a bwzfs store; append to it through the mount")


def as_pattern(pattern: Buffer) -> memoryview:
    if not (view := as_bytes(pattern)):
        raise ValueError("the pattern is empty")
    return view


class BWZFile(ContentFile):
    """A compressed file, by its path or as a binary file object, which is then left open.

    mode is "r", "w", "x" or "a", with or without "b". Appending adds a frame. The options for writing are those of
    BWZCompressor, and for reading `threads`, `memlimit` and `dictionary`.

    A file that is read seeks by its index, and decodes only the blocks that it needs. A pipe cannot seek.
    """

    _file: Any = None
    _owns_file = False
    _compressor: BWZCompressor | None = None

    def __init__(self, filename: File, mode: str = "r", **options: Any) -> None:
        self.mode = mode.removesuffix("b") + "b"
        if self.mode not in ("rb", "wb", "xb", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        options = {name: value for name, value in options.items() if value is not None}
        if self.mode == "rb" and (unfit := options.keys() - {"memlimit", "threads", "dictionary"}):
            raise ValueError(f"only a file that is opened for writing takes {', '.join(sorted(unfit))}")
        # Wrong options must not cost an existing file.
        compressor = None if self.mode == "rb" else BWZCompressor(**options)
        if isinstance(filename, (str, bytes, os.PathLike)) and not hasattr(filename, "read"):
            if self.mode == "ab":
                check_appendable(filename)
            self._file, self._owns_file = builtins.open(filename, self.mode), True
        elif hasattr(filename, "write" if compressor else "read"):
            self._file = filename
        else:
            raise TypeError("filename must be a path or a binary file object")
        self._compressor, self._written = compressor, 0
        if not compressor:
            self._start_reading(decoding(**options))

    def _start_reading(self, options: Decoding) -> None:
        """Another file object may seek slowly, or only claim to. So its index waits until something needs it."""
        file, start = self._file, position_in(self._file)
        self._no_index: Exception = io.UnsupportedOperation("this needs a file that can seek")
        self._find_source = None if start is None else functools.partial(source_of, file, options, start)
        if is_system_file(file) and self._use_index():
            return
        chunks = chunks_of(file)
        head = list(itertools.islice(chunks, 1)) if self._find_source else []
        # A store's file has its blocks in any order.
        if not (head and head[0].startswith(STORE_MAGIC) and self._use_index()):
            restart = None if start is None else functools.partial(decode_from, file, start, options)
            super().__init__(StreamedContent(decode_frames(itertools.chain(head, chunks), options), restart))

    def _use_index(self) -> bool:
        """Tries once."""
        find_source, self._find_source = self._find_source, None
        if not find_source:
            return False
        try:
            content = IndexedContent(find_source())
        except (_core.BWZError, ValueError) as error:
            self._no_index = error.with_traceback(None)
            return False
        content.position = self._reader.tell() if self._reader else 0
        super().__init__(content)
        return True

    @property
    def name(self) -> Any:
        return self._file.name

    def close(self) -> None:
        compressor, self._compressor = self._compressor, None
        try:
            if compressor:
                compressor._feed(memoryview(b""), _core.END, self._put)
        finally:
            super().close()
            if self._owns_file:
                self._file.close()

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def tell(self) -> int:
        return super().tell() if self.readable() else self._written

    # What the index can tell

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._reading()
        self._use_index()
        return super().seek(offset, whence)

    def _source(self) -> Source:
        self._reading()
        self._use_index()
        if not isinstance(self.raw, IndexedContent):
            raise self._no_index
        return self.raw.source()

    def _whole(self) -> Source:
        source = self._source()
        if source.fault:
            raise source.fault
        return source

    @property
    def size(self) -> int:
        """Of the content."""
        return self._whole().size

    def count(self, pattern: Buffer) -> int:
        """How often the bytes occur in the content. Occurrences may overlap."""
        return self._whole().passing().count(as_pattern(pattern))

    def find(self, pattern: Buffer, start: int = 0) -> int:
        """The first offset from `start` on at which they occur, or -1."""
        start = max(start + self.size, 0) if start < 0 else start
        return next(iter(self._whole().passing().locate(as_pattern(pattern), min(start, self.size), 1)), -1)

    def find_all(self, pattern: Buffer) -> list[int]:
        return self._whole().passing().locate(as_pattern(pattern), 0, -1)

    def members(self) -> list[Member]:
        """Of a tar, in their order."""
        return [make_member(*row) for row in self._whole().keeping().members()]

    def open_member(self, name: str | bytes | Member) -> ContentFile:
        """A member's content, as a file that seeks, and lasts while this one is open. The last by a name counts."""
        source = self._whole()
        found = make_member(*source.keeping().find_member(os.fsencode(name.name if isinstance(name, Member) else name)))
        member = name if isinstance(name, Member) else found
        if member.type not in ("file", "hard link"):
            raise ValueError(f"{member.name} is a {member.type}, and has no content")
        return ContentFile(MemberContent(self, source, member))

    def read_member(self, name: str | bytes | Member) -> bytes:
        with self.open_member(name) as file:
            return file.read()

    # Writing

    def _put(self, output: bytes) -> None:
        """A raw file may take only a part. What others return from write() may mean anything."""
        while (count := self._file.write(output)) != len(output) and isinstance(self._file, io.RawIOBase):
            if count is None:
                raise BlockingIOError("the file must block")
            output = output[count:]

    def _writing(self) -> BWZCompressor:
        if self._compressor is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._compressor

    def _feed(self, view: memoryview, directive: int) -> None:
        compressor = self._writing()
        try:
            compressor._feed(view, directive, self._put)
        except BaseException:
            # The frame stays without its end, so that nobody takes it for whole.
            self._compressor = None
            self.close()
            raise

    def write(self, data: Buffer) -> int:
        view = as_bytes(data)
        self._feed(view, _core.CONTINUE)
        self._written += len(view)
        return len(view)

    def flush_block(self) -> None:
        """Makes all that has been written decodable. flush() does not, as in lzma."""
        self._feed(memoryview(b""), _core.FLUSH)
        self._file.flush()


class TextTarget(BWZFile):
    """TextIOWrapper starts UTF-16 and UTF-32 with their byte order mark only in a file that says it can seek."""

    def seekable(self) -> bool:
        return super().seekable() or (self.mode in ("wb", "xb") and self._written == 0)


class MemberContent(IndexedContent):
    """It keeps the archive alive, and ends with it."""

    def __init__(self, archive: BWZFile, source: Source, member: Member) -> None:
        super().__init__(source, member)
        self._archive = archive

    def source(self) -> Source:
        self._archive._check_open()
        return super().source()


@overload
def open(filename: File, mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = ..., **options: Any) -> BWZFile:
    ...


@overload
def open(filename: File, mode: Literal["rt", "wt", "xt", "at"], **options: Any) -> io.TextIOWrapper:
    ...


@overload
def open(filename: File, mode: str, **options: Any) -> BWZFile | io.TextIOWrapper:
    ...


def open(filename: File, mode: str = "rb", **options: Any) -> BWZFile | io.TextIOWrapper:
    """As BWZFile. With "t" in the mode it gives text, and also takes `encoding`, `errors` and `newline`."""
    encoding, errors, newline = (options.pop(name, None) for name in ("encoding", "errors", "newline"))
    if "t" not in mode:
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("binary mode takes no encoding, errors or newline")
        return BWZFile(filename, mode, **options)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")
    # Wrong options must not cost an existing file.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    has_mark = encoding not in (None, "locale") and codecs.lookup(encoding).name in ("utf-16", "utf-32")
    file: Any = (TextTarget if has_mark else BWZFile)(filename, mode.replace("t", ""), **options)
    return io.TextIOWrapper(file, encoding, errors, newline)
