"""Headers, records and trailers: the pieces that frames and store files are made of."""

from dataclasses import dataclass

from blocks import CODED, STORED, ZEROS, decode_block
from inner_blocks import is_modelled
from modelled import decode_modelled
from reading import Bytes, Unsupported, check, require, verify

MAGIC = b"\xb7BWZ"
SIZED, STORE, REORDERED = 0x10, 0x20, 0x80
INDEX, CODED_OUTLINE, STORED_OUTLINE = 4, 5, 6
UPDATE, PLACED = 0x20, 0x80
SHORT_END, INDEXED_END, COMMIT, COMPACTION = 0x10, 0x11, 0x12, 0x13
TRAILER_FIELDS = {SHORT_END: 1, INDEXED_END: 4, COMMIT: 8, COMPACTION: 2}


@dataclass
class Header:
    raw: bytes
    content_size: int | None
    is_store: bool
    id: int


@dataclass
class Record:
    type: int
    update: bool
    position: int | None
    content_offset: int
    content_size: int
    content_check: int
    header_check: int
    payload: bytes
    size: int


def read_header(source: Bytes) -> Header:
    start = source.position
    require(all(source.byte() == byte for byte in MAGIC), "bytes that are no frame")
    descriptor = source.byte()
    version, flags = descriptor & 0x0F, descriptor & 0xF0
    if version != 1:
        raise Unsupported(f"format version {version}")
    if flags != STORE and flags & ~(SIZED | REORDERED):
        raise Unsupported("a header flag")
    content_size = source.varint() if flags & SIZED else None
    frame_id = 0
    if flags == STORE:
        frame_id = source.u32()
        verify(check(source.since(start)), source.u32(), "the frame header")
    return Header(source.since(start), content_size, flags == STORE, frame_id)


def read_record(source: Bytes, header: Header) -> Record:
    start = source.position
    kind = source.byte()
    position, offset = (source.varint(), source.varint()) if kind & PLACED else (None, 0)
    content_size, payload_size = source.varint(), source.varint()
    payload_check, content_check = source.u32(), source.u32()
    header_check = check(source.since(start)) ^ header.id
    verify(source.u32(), header_check, "a record header")
    record_type = kind & 0x1F
    if record_type not in (CODED, STORED, ZEROS, INDEX, CODED_OUTLINE, STORED_OUTLINE):
        raise Unsupported(f"record type {record_type}")
    payload = source.take(payload_size)
    verify(payload_check, 0 if record_type == ZEROS else check(payload), "a payload")
    return Record(record_type, bool(kind & UPDATE), position, offset, content_size,
                  content_check, header_check, payload, source.position - start)


def read_trailer(source: Bytes, trailer_type: int, seed: int) -> list[int]:
    start = source.position
    require(source.byte() == trailer_type, "a trailer of the wrong type")
    fields = [source.varint() for _ in range(TRAILER_FIELDS[trailer_type])]
    verify(check(source.since(start), seed), source.u32(), "a trailer")
    verify(source.byte(), source.position - start, "a trailer's length")
    return fields


def block_content(record: Record, header: Header) -> bytes:
    size = record.content_size
    unlimited = header.is_store and record.type == ZEROS
    require(size >= 1 and (size <= 2**30 or unlimited), "a block's size is out of range")
    require(record.content_offset + size < 2**63, "a content offset is too large")
    if record.type in (CODED, CODED_OUTLINE):
        require(len(record.payload) < size, "a coded block is not smaller than its content")
        decode = decode_modelled if is_modelled(record.payload) else decode_block
        content = decode(record.payload, size)
        require(check(content) == record.content_check, "a block's content fails its check")
        return content
    require(record.content_check == 0, "a block that is not coded has a content check")
    if record.type in (STORED, STORED_OUTLINE):
        require(len(record.payload) == size, "a stored block has two sizes")
        return record.payload
    require(not record.payload, "a block of zeros has a payload")
    return bytes(size)
