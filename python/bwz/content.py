"""The content of a compressed file, by its index or as a stream."""

import collections
import contextlib
import functools
import io
import operator
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from . import _core
from .streams import Buffer, Decoding, as_bytes

MEMBER_TYPES = ("file", "hard link", "symbolic link", "character device", "block device", "directory", "fifo", "other")

# A read that is larger comes from the caller, and not from the buffer.
BUFFER_SIZE = 128 << 10

# To split a file at its lines, Dask looks at both ends of a part, and then reads from one to the other.
KEPT_BLOCKS = 3
# Each look can reach this far into further blocks.
LOOK_SIZE = 64 << 10


class Member(NamedTuple):
    """A member of a tar. A hard link has the size of its file."""

    number: int
    type: str
    name: str
    linkname: str
    size: int
    mode: int
    uid: int
    gid: int
    mtime: float


def make_member(number: int, kind: int, name: bytes, link: bytes, size: int, mode: int, uid: int, gid: int,
                seconds: int, nanoseconds: int) -> Member:
    return Member(number, MEMBER_TYPES[kind], os.fsdecode(name), os.fsdecode(link), size, mode, uid, gid,
                  seconds + nanoseconds / 1e9)


class Fetcher:
    """Keeps the headers and the index, which each reader asks for as it opens: a fetch can be a trip to a server."""

    def __init__(self, fetch: Callable[[int, int], bytes]) -> None:
        self._fetch = self._current = fetch
        self._remembered = functools.lru_cache(maxsize=16)(fetch)

    def __call__(self, offset: int, count: int) -> bytes:
        return self._current(offset, count)

    @contextlib.contextmanager
    def remembering(self) -> Iterator[None]:
        self._current = self._remembered
        try:
            yield
        finally:
            self._current = self._fetch


class Source:
    """A compressed file that can be read at any offset: an open file, or a function of an offset and a size."""

    def __init__(self, stored: io.IOBase | Callable[[int, int], bytes], stored_size: int,
                 options: Decoding = Decoding()) -> None:
        self._stored: Fetcher | io.IOBase = Fetcher(stored) if callable(stored) else stored
        self._stored_size = stored_size
        self._memory, self._workers, self._dictionary = options
        # For searches, and for whole blocks, which would only push the others out of the cache.
        self._passing: _core.Reader | None = self._open(0, 0)
        (self.size, self._largest_block, self.is_store_file, is_unfinished, is_damaged,
         self._has_window) = self._passing.info()
        self.fault = (_core.Truncated("the data is cut short") if is_unfinished
                      else _core.BWZError("corrupt data: a header or index is damaged") if is_damaged else None)
        self._keeping: _core.Reader | None = None
        self._kept = KEPT_BLOCKS + 2 * (LOOK_SIZE // max(self._largest_block, LOOK_SIZE // 4))
        self._kept_ends: collections.deque[int] = collections.deque(maxlen=self._kept)
        self._process = os.getpid()

    def _handle(self) -> int | Fetcher:
        """Raises if the file has been closed: its descriptor may be another file's by now."""
        return self._stored if isinstance(self._stored, Fetcher) else self._stored.fileno()

    def _open(self, blocks: int, workers: int) -> _core.Reader:
        capacity = blocks * (self._largest_block + (1 << 20)) if blocks else 0
        with self._stored.remembering() if isinstance(self._stored, Fetcher) else contextlib.nullcontext():
            return _core.Reader(self._handle(), self._stored_size, capacity, workers, self._memory, self._dictionary)

    def passing(self) -> _core.Reader:
        self._handle()
        self._passing = self._passing or self._open(0, 0)
        return self._passing

    def keeping(self) -> _core.Reader:
        self._handle()
        if self._keeping is None or (self._workers and self._process != os.getpid()):
            # The library reads ahead within half of its cache.
            self._keeping = self._open(max(self._kept, 2 * self._workers + 2), self._workers)
            self._process = os.getpid()
        return self._keeping

    def shrink(self) -> None:
        """Frees all but the blocks that it keeps."""
        self._passing = None

    def read_into(self, room: memoryview, offset: int) -> int:
        """From one block."""
        keeping = self.keeping()
        end = keeping.extent_end(offset)
        if end in self._kept_ends:
            self._kept_ends.remove(end)
        elif len(room) > BUFFER_SIZE and end - offset <= len(room) and not (self._workers or self._has_window):
            return self.passing().read_into(room[:end - offset], offset)
        self._kept_ends.append(end)
        return keeping.read_into(room[:end - offset], offset)

    def read_rest(self, offset: int) -> bytes:
        reader = self.keeping() if self._workers or self._kept_ends else self._open(1, 0)
        return reader.read(max(self.size - offset, 0), offset)


class RawContent(io.RawIOBase):
    position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.position

    def target_of(self, offset: int, whence: int, size: Callable[[], int]) -> int:
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence}")
        if whence == io.SEEK_SET and offset < 0:
            raise ValueError(f"negative seek position: {offset}")
        return max(offset + (size() if whence == io.SEEK_END else self.position if whence == io.SEEK_CUR else 0), 0)


class IndexedContent(RawContent):
    """The whole content, or that of one member."""

    def __init__(self, source: Source, member: Member | None = None) -> None:
        self._source: Source | None = source
        self._member = member
        self.size = member.size if member else source.size

    def source(self) -> Source:
        if self._source is None:
            raise ValueError("I/O operation on closed file")
        return self._source

    def close(self) -> None:
        self._source = None
        super().close()

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = min(self.target_of(offset, whence, lambda: self.size), self.size)
        return self.position

    def readinto(self, buffer: Buffer) -> int:
        source, room = self.source(), memoryview(buffer).cast("B")
        if self._member:
            count = source.keeping().read_into(room, self.position, self._member.number)
        elif self.position >= self.size and source.fault:
            raise source.fault
        else:
            count = source.read_into(room, self.position)
        self.position += count
        return count

    def readall(self) -> bytes:
        if self._member or self.source().fault:
            return super().readall()
        rest = self.source().read_rest(self.position)
        self.position = self.size
        return rest


class StreamedContent(RawContent):
    """Decodes from the start: all before a fault comes out, and then its error.

    It seeks as lzma does, by decoding, if `restart` can give the pieces anew.
    """

    def __init__(self, pieces: Iterator[bytes], restart: Callable[[], Iterator[bytes]] | None) -> None:
        self._restart = restart
        self._begin(pieces)

    def _begin(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = memoryview(b"")
        self._failure: Exception | None = None
        self.position = 0

    def close(self) -> None:
        self._pieces, self._restart = iter(()), None
        super().close()

    def seekable(self) -> bool:
        return self._restart is not None

    def _skip_to(self, target: int) -> int:
        while self.position < target and self._take(min(target - self.position, 1 << 30)):
            pass
        return self.position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = self.target_of(offset, whence, lambda: self._skip_to(1 << 63))
        if target < self.position and self._restart:
            self._begin(self._restart())
        return self._skip_to(target)

    def _take(self, most: int) -> memoryview:
        while not self._piece:
            # A generator that has raised would look like the end.
            if self._failure:
                raise self._failure
            try:
                self._piece = as_bytes(next(self._pieces))
            except StopIteration:
                break
            except BaseException as error:
                self._failure = error if isinstance(error, Exception) else _core.BWZError("reading was interrupted")
                raise
        taken, self._piece = self._piece[:most], self._piece[most:]
        self.position += len(taken)
        return taken

    def readinto(self, buffer: Buffer) -> int:
        room = memoryview(buffer).cast("B")
        taken = self._take(len(room))
        room[:len(taken)] = taken
        return len(taken)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self._take(1 << 30), b""))


class ContentFile(io.BufferedIOBase):
    """Holds a BufferedReader, and is none: numpy would take that for a file of the system, and read its descriptor."""

    _reader: io.BufferedReader | None = None

    def __init__(self, content: RawContent) -> None:
        self._reader = io.BufferedReader(content, BUFFER_SIZE)
        setattr(self, "_next_line", self._reader.__next__)

    def _next_line(self) -> bytes:
        return next(self._reading())

    # A loop over the lines runs no Python code.
    __next__ = property(operator.attrgetter("_next_line"))  # type: ignore[assignment]

    def close(self) -> None:
        try:
            if self._reader:
                self._reader.close()
        finally:
            super().close()

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _reading(self) -> io.BufferedReader:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    @property
    def raw(self) -> Any:  # type: ignore[override]
        return self._reading().raw

    @property
    def size(self) -> int:
        return self.raw.size

    def readable(self) -> bool:
        self._check_open()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def tell(self) -> int:
        return self._reading().tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._reading().seek(offset, whence)

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(-1 if size is None or size < 0 else size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: Buffer) -> int:
        return self._reading().readinto(buffer)

    def peek(self, size: int = -1) -> bytes:
        return self._reading().peek(size)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)
