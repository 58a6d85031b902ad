"""Records and trailers, which frames and store files are made of."""

from dataclasses import dataclass

from blocks import CODED, STORED, ZEROS, decode_block
from headers import Header
from inner_blocks import is_modelled
from modelled import decode_modelled
from piece_model import FULL, QUICK
from pieces import Piece, decode_pieces, read_pieces
from reading import Bytes, Unsupported, check, require, verify

INDEX, CODED_OUTLINE, STORED_OUTLINE, COPIES, RUN = 4, 5, 6, 7, 8
CODED_TEXT, STORED_TEXT, ZERO_TEXT = 13, 14, 15
BLOCKS = (CODED, STORED, ZEROS)
OUTLINES = (CODED_OUTLINE, STORED_OUTLINE)
TEXTS = (CODED_TEXT, STORED_TEXT, ZERO_TEXT)
UPDATE, FLUSH, PLACED = 0x20, 0x40, 0x80
SHORT_END, INDEXED_END, COMMIT, COMPACTION = 0x10, 0x11, 0x12, 0x13
TRAILER_FIELDS = {SHORT_END: 1, INDEXED_END: 4, COMMIT: 8, COMPACTION: 2}


@dataclass
class Record:
    type: int
    update: bool
    flush: bool
    position: int | None
    content_offset: int
    content_size: int
    payload_check: int
    content_check: int
    header_check: int
    payload: bytes
    size: int
    pieces: list[Piece]


def read_record(source: Bytes, header: Header) -> Record:
    start = source.position
    kind = source.byte()
    position, offset = (source.varint(), source.varint()) if kind & PLACED else (None, 0)
    content_size, payload_size = source.varint(), source.varint()
    payload_check, content_check = source.u32(), source.u32()
    header_check = check(source.since(start)) ^ header.id
    verify(source.u32(), header_check, "a record header")
    record_type = kind & 0x1F
    if record_type not in (*BLOCKS, INDEX, *OUTLINES, COPIES, RUN, *TEXTS):
        raise Unsupported(f"record type {record_type}")
    pieces = []
    if record_type == RUN:
        if payload_check not in (QUICK, FULL):
            raise Unsupported(f"piece coder {payload_check}")
        require(content_size == payload_size == 0, "a run's header has sizes")
        payload, pieces = b"", read_pieces(source)
        content_size = sum(piece.size for piece in pieces)
    else:
        payload = source.take(payload_size)
        verify(payload_check, 0 if record_type in (ZEROS, ZERO_TEXT) else check(payload), "a payload")
    return Record(record_type, bool(kind & UPDATE), bool(kind & FLUSH), position, offset, content_size,
                  payload_check, content_check, header_check, payload, source.position - start, pieces)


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
    if record.type in (CODED, CODED_OUTLINE, CODED_TEXT):
        require(len(record.payload) < size, "a coded block is not smaller than its content")
        decode = decode_modelled if is_modelled(record.payload) else decode_block
        content = decode(record.payload, size)
        require(check(content) == record.content_check, "a block's content fails its check")
        return content
    require(record.content_check == 0, "a block that is not coded has a content check")
    if record.type in (STORED, STORED_OUTLINE, STORED_TEXT):
        require(len(record.payload) == size, "a stored block has two sizes")
        return record.payload
    require(not record.payload, "a block of zeros has a payload")
    return bytes(size)


def run_content(record: Record, header: Header, dictionary: bytes) -> bytes:
    require(not record.flush, "a run has the flag flush")
    require(record.content_check == header.dictionary_check, "a run's dictionary check is not the frame's")
    return decode_pieces(record.pieces, record.payload_check, record.header_check, dictionary)
