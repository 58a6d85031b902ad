"""A frame's header, with its extension."""

from dataclasses import dataclass

from reading import Bytes, Unsupported, check, require, verify

MAGIC = b"\xb7BWZ"
SIZED, STORE, EXTENDED = 0x10, 0x20, 0x40
WINDOW, DICTIONARY, ZSTD_ID = 0x10, 0x20, 0x40


@dataclass
class Header:
    raw: bytes = b""
    content_size: int | None = None
    is_store: bool = False
    id: int = 0
    window: int | None = None
    largest_text: int = 0
    dictionary_check: int = 0


def read_header(source: Bytes) -> Header:
    start = source.position
    require(all(source.byte() == byte for byte in MAGIC), "bytes that are no frame")
    descriptor = source.byte()
    version, flags = descriptor & 0x0F, descriptor & 0xF0
    if version != 1:
        raise Unsupported(f"format version {version}")
    if flags & STORE and flags != STORE:
        raise Unsupported("a header flag")
    header = Header(is_store=flags == STORE)
    if flags & SIZED:
        header.content_size = source.varint()
    if flags & EXTENDED:
        read_extension(source, header)
    if header.is_store:
        header.id = source.u32()
        verify(check(source.since(start)), source.u32(), "the frame header")
    header.raw = source.since(start)
    return header


def read_extension(source: Bytes, header: Header) -> None:
    flags = source.byte()
    if flags & ~(WINDOW | DICTIONARY | ZSTD_ID):
        raise Unsupported("a flag of the header's extension")
    if flags & WINDOW:
        w, header.largest_text = source.byte(), source.varint()
        require(w <= 31, "the window is too large")
        require(header.largest_text <= 2**30, "the header's block size is too large")
        header.window = 2**w
    if flags & DICTIONARY:
        header.dictionary_check = source.u32()
        require(header.dictionary_check != 0, "the dictionary check is 0")
    if flags & ZSTD_ID:
        source.u32()


def dictionary_of(header: Header, given: bytes) -> bytes:
    """The frame's dictionary, which is empty if it has none."""
    if not header.dictionary_check:
        return b""
    require(bool(given), "the frame needs a dictionary")
    require((check(given) or 1) == header.dictionary_check, "the frame needs another dictionary")
    return given
