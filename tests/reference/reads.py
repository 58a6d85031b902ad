"""The part for FASTQ records: putting names, bases and qualities together."""

from typing import Iterator

from inner_blocks import read_inner_block
from qualities import decode_qualities
from read_names import Shape, decode_names
from reading import Bytes, require


def record_of(shape: Shape, name: bytes, bases: bytes, qualities: bytes) -> bytes:
    lines = [b"@" + name, bases, b"+" + name if shape.repeats else b"+", qualities]
    return b"".join(line + (b"\r\n" if shape.crlf else b"\n") for line in lines)


def fill(records: Iterator[bytes], size: int) -> bytes:
    content = bytearray()
    while len(content) < size:
        record = next(records, b"")
        require(bool(record), "the records do not fill their stretches")
        content += record
    require(len(content) == size, "a record passes its stretch's end")
    return bytes(content)


def decode_reads(source: Bytes, sizes: list[int]) -> list[bytes]:
    """Returns the content of each stretch, given their sizes."""
    count, names_size = source.varint(), source.varint()
    require(count <= names_size <= sum(sizes), "the names' size is out of range")
    shapes, names = decode_names(source.sized(), count, names_size)
    base_count = sum(shape.length for shape in shapes)
    require(2 * base_count <= sum(sizes), "the records have too many bases")
    coded_qualities = source.sized() if base_count else b""
    joined = Bytes(read_inner_block(source, base_count))
    bases = [joined.take(shape.length) for shape in shapes]
    qualities = decode_qualities(coded_qualities, bases) if base_count else [b""] * count

    records = map(record_of, shapes, names, bases, qualities)
    contents = [fill(records, size) for size in sizes]
    require(next(records, None) is None, "there are more records than their stretches hold")
    return contents
