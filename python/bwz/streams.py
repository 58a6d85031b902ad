"""Compressing and decompressing in memory: at once, or a piece at a time."""

import os
import re
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from . import _core

# Anything that has the buffer protocol.
Buffer = Any

MODELS = ("auto", "plain", "reads", "image", "bwic")
RELEASES = {None: 0, "1.0": 10000, "1.1": 10100}
# A flag in lzma's presets, which means nothing here.
PRESET_EXTREME = 1 << 31

# Signals are handled between steps, so a step must not take in many blocks.
STEP_SIZE = 1 << 20
NOT_ZERO = re.compile(rb"[^\0]")


def as_bytes(data: Buffer) -> memoryview:
    view = memoryview(data)
    return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def workers_for(threads: int) -> int:
    """The library counts none for one thread: the caller's own does the work."""
    if threads < 0:
        raise ValueError("threads must not be negative")
    threads = threads or len(os.sched_getaffinity(0))
    return threads if threads > 1 else 0


class BWZDictionary:
    """Any bytes, or what `zstd --train` writes, prepared once for many frames and threads.

    Wherever a dictionary is taken its bytes will do too, but are then prepared for each use.
    """

    def __init__(self, content: Buffer) -> None:
        self.content = content if type(content) is bytes else bytes(as_bytes(content))
        self._prepared = _core.Dictionary(self.content)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return BWZDictionary, (self.content,)


def prepare(dictionary: BWZDictionary | Buffer | None) -> _core.Dictionary | None:
    if dictionary is None:
        return None
    return (dictionary if isinstance(dictionary, BWZDictionary) else BWZDictionary(dictionary))._prepared


class Decoding(NamedTuple):
    """The options of all that decodes, in the library's terms."""

    memory: int = 0
    workers: int = 0
    dictionary: _core.Dictionary | None = None

    def decoder(self) -> _core.Decoder:
        decoder = _core.Decoder(self.workers, self.memory)
        if self.dictionary:
            decoder.use(self.dictionary)
        return decoder


def decoding(memlimit: int | None = None, threads: int = 1,
             dictionary: BWZDictionary | Buffer | None = None) -> Decoding:
    if memlimit is not None and memlimit <= 0:
        raise ValueError("memlimit must be positive")
    return Decoding(min(memlimit or 0, 1 << 62), workers_for(threads), prepare(dictionary))


class BWZCompressor:
    """Compresses one frame, a piece at a time.

    level: 1 to 9; the default is 6. `preset` is lzma's name for it.
    threads: 0 is one for each core. The output does not depend on it.
    block_size, model, compat: as the options of bwz(1).
    long: True finds repeats up to 2**27 bytes apart, and a number from 10 to 31 up to that power of two.
    dictionary: a BWZDictionary, or bytes. It may be the old version from which the frame is to be a patch.
    size: the content's, if it is known; the frame then records it.
    """

    def __init__(self, level: int | None = None, *, preset: int | None = None, threads: int = 1,
                 block_size: int | None = None, model: str = "auto", compat: str | None = None,
                 size: int | None = None, long: bool | int = False,
                 dictionary: BWZDictionary | Buffer | None = None) -> None:
        if level is None and preset is not None:
            level = preset & ~PRESET_EXTREME
        if block_size and not _core.BLOCK_SIZE_MIN <= block_size <= _core.BLOCK_SIZE_MAX:
            raise ValueError(f"block_size must be from {_core.BLOCK_SIZE_MIN} to {_core.BLOCK_SIZE_MAX}")
        if level is not None and not 0 <= level <= 9:
            raise ValueError("level must be from 1 to 9")
        if model not in MODELS or compat not in RELEASES:
            raise ValueError(f"model must be one of {MODELS}, and compat one of {tuple(RELEASES)}")
        if not (isinstance(long, bool) or 10 <= long <= 31):
            raise ValueError("long must be True, False, or from 10 to 31")
        if compat and (long or dictionary is not None):
            raise ValueError("long and dictionary do not go with compat")
        level = 0 if level is None else max(level, 1)
        self._encoder: _core.Encoder | None = _core.Encoder(workers_for(threads), -1 if size is None else size)
        for parameter, value in ((_core.LEVEL, level), (_core.MEMBER_INDEX, 1),
                                 (_core.BLOCK_SIZE, block_size or 0), (_core.MODEL, MODELS.index(model)),
                                 (_core.COMPAT, RELEASES[compat]), (_core.LONG, bool(long)),
                                 (_core.WINDOW_LOG, 0 if long is True else long)):
            self._encoder.set(parameter, value)
        if prepared := prepare(dictionary):
            self._encoder.use(prepared, level)
        self._lock = threading.Lock()

    def _feed(self, view: memoryview, directive: int, write: Callable[[bytes], object]) -> None:
        """After an exception some output may be lost, so it takes nothing more."""
        with self._lock:
            encoder, self._encoder = self._encoder, None
            if encoder is None:
                raise ValueError("the compressor has been flushed, or interrupted")
            is_done = False
            while view or not is_done:
                taken, output, is_done = encoder.step(view[:STEP_SIZE], directive)
                view = view[taken:]
                if output:
                    write(output)
            self._encoder = None if directive == _core.END else encoder

    def _collect(self, data: Buffer, directive: int) -> bytes:
        pieces: list[bytes] = []
        self._feed(as_bytes(data), directive, pieces.append)
        return b"".join(pieces)

    def compress(self, data: Buffer) -> bytes:
        """Returns what output there is so far, which is none until a block is full."""
        return self._collect(data, _core.CONTINUE)

    def flush_block(self) -> bytes:
        """Makes all input so far decodable, at a cost of about 8 bytes. The frame goes on."""
        return self._collect(b"", _core.FLUSH)

    def flush(self) -> bytes:
        """Ends the frame, and returns the rest of the output."""
        return self._collect(b"", _core.END)


class BWZDecompressor:
    """Decompresses one frame, a piece at a time. No byte comes out before its block has passed its check.

    memlimit: refuse blocks and windows that need more bytes of memory than this. A window above 2**27 needs it.
    dictionary: the one that the frame was made with.
    eof: the frame has ended, and `unused_data` is what came after it.
    needs_input: if False, decompress(b"") can give more.
    """

    def __init__(self, *, memlimit: int | None = None, threads: int = 1,
                 dictionary: BWZDictionary | Buffer | None = None) -> None:
        self._decoder: _core.Decoder | None = decoding(memlimit, threads, dictionary).decoder()
        self._waiting = memoryview(b"")
        self._lock = threading.Lock()
        self.eof = False
        self.needs_input = True
        self.unused_data = b""

    def decompress(self, data: Buffer, max_length: int = -1) -> bytes:
        """Returns at most max_length bytes, unless that is negative. It keeps the input that it has not used."""
        given = as_bytes(data)
        with self._lock:
            if self.eof:
                raise EOFError("the frame has ended")
            decoder, self._decoder = self._decoder, None
            if decoder is None:
                raise _core.BWZError("the decompressor has failed, or been interrupted")
            view = memoryview(b"".join((self._waiting, given))) if self._waiting and given else self._waiting or given
            pieces = []
            left = max_length
            while True:
                taken, output, self.eof = decoder.step(view[:STEP_SIZE], left)
                view = view[taken:]
                pieces.append(output)
                left -= len(output)
                if self.eof or (left == 0 and max_length >= 0) or not (view or output):
                    break
            self.needs_input = not self.eof and not view and (max_length < 0 or left > 0)
            if self.eof:
                self.unused_data = bytes(view)
            else:
                # The caller may change its buffer.
                self._waiting = view if isinstance(view.obj, bytes) else memoryview(bytes(view))
                self._decoder = decoder
            return b"".join(pieces)


def decode_frames(chunks: Iterator[Buffer], options: Decoding) -> Iterator[bytes]:
    """The content of all frames, in small pieces. Zeros may follow a frame."""
    decoder = options.decoder()
    is_between = False
    for view in map(as_bytes, chunks):
        while view:
            if is_between:
                start = NOT_ZERO.search(view)
                if not start:
                    break
                view = view[start.start():]
            taken, output, is_between = decoder.step(view[:STEP_SIZE], -1)
            view = view[taken:]
            yield output
    while not is_between:
        _, output, is_between = decoder.step(b"", -1)
        if not output and not is_between:
            raise _core.Truncated("the data is cut short")
        yield output


def compress(data: Buffer, level: int | None = None, **options: Any) -> bytes:
    """Returns one frame. The options are those of BWZCompressor."""
    view = as_bytes(data)
    compressor = BWZCompressor(level, size=len(view), **options)
    return compressor.compress(view) + compressor.flush()


def decompress(data: Buffer, *, max_length: int = -1, memlimit: int | None = None, threads: int = 1,
               dictionary: BWZDictionary | Buffer | None = None) -> bytes:
    """Returns the content of all frames. If that is longer than max_length, it raises BWZError before it has more."""
    pieces = []
    size = 0
    for piece in decode_frames(iter([data]), decoding(memlimit, threads, dictionary)):
        size += len(piece)
        if 0 <= max_length < size:
            raise _core.BWZError(f"the content is longer than max_length, {max_length} bytes")
        pieces.append(piece)
    return b"".join(pieces)
