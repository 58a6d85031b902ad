"""One frame: its records in order, its indexes and its end."""

from headers import Header, dictionary_of, read_header
from outline import SECTOR, outline_of, read_outline
from reading import Bytes, hash64, require
from records import (BLOCKS, COPIES, INDEX, INDEXED_END, OUTLINES, RUN, SHORT_END, TEXTS, Record,
                     block_content, read_record, read_trailer, run_content)
from segments import Segments


class Body:
    """What the records of a frame, other than its indexes, add up to."""

    def __init__(self, header: Header, dictionary: bytes) -> None:
        self.header = header
        self.dictionary = dictionary
        self.content = bytearray()
        self.outline: list[bytes] = []
        self.segments = Segments(header, dictionary)
        self.copies: Record | None = None

    def offset_for(self, record: Record) -> int:
        if record.type in TEXTS:
            return len(self.segments.text)
        return len(self.content) + (self.copies.content_size if self.copies else 0)

    def add(self, record: Record) -> None:
        require(record.type in BLOCKS or not self.header.is_store, "a record's type is not for store files")
        require(record.type in OUTLINES or not self.outline, "a block follows the outline")
        require((record.type in TEXTS) == (self.copies is not None), "a segment lacks one of its records")
        if self.copies:
            self.content += self.segments.decode(self.copies, record)
            self.copies = None
        elif record.type == COPIES:
            self.copies = record
        elif record.type == RUN:
            self.content += run_content(record, self.header, self.dictionary)
        elif record.type in OUTLINES:
            require(record.content_size <= 2**20, "a part of the outline is too large")
            require(not record.flush, "a part of the outline has the flag flush")
            self.outline.append(block_content(record, self.header))
        else:
            self.content += block_content(record, self.header)

    def finish(self) -> bytes:
        content = bytes(self.content)
        require(self.copies is None, "a segment lacks one of its records")
        require(self.header.content_size in (None, len(content)), "the header's content size is wrong")
        if self.outline:
            require(read_outline(self.outline, len(content) // SECTOR) == outline_of(content),
                    "the outline disagrees with the content")
        return content


def decode_frame(data: bytes, dictionary: bytes = b"") -> tuple[Header, bytes, int]:
    """Returns the header, the content and the size of the frame that data starts with."""
    source = Bytes(data)
    header = read_header(source)
    body = Body(header, dictionary_of(header, dictionary))
    unlisted: list[Record] = []
    index: Record | None = None
    while source.peek() not in (SHORT_END, INDEXED_END):
        position = source.position
        record = read_record(source, header)
        place = None if position == len(header.raw) else position
        require(record.position == place, "a record is out of place")
        require(record.content_offset == body.offset_for(record), "a record's content offset is wrong")
        require(not record.update, "an update inside a frame")
        if record.type == INDEX:
            verify_index(record, index, unlisted)
            index, unlisted = record, []
        else:
            require(len(unlisted) < 4096, "an index is missing")
            body.add(record)
            unlisted.append(record)
    content = body.finish()
    read_end(source, header, index, unlisted, len(content))
    return header, content, source.position


def position_of(index: Record) -> int:
    require(index.position is not None, "an index is a frame's first record")
    return index.position or 0


def verify_index(index: Record, before: Record | None, blocks: list[Record]) -> None:
    require(bool(blocks), "an index lists no blocks")
    link = (position_of(index) - position_of(before), before.header_check) if before else (0, 0)
    require((index.content_size, index.content_check) == link, "an index's link is wrong")
    entries = Bytes(index.payload)
    for block in blocks:
        entry = (entries.byte(), entries.varint(), entries.varint(), entries.u32())
        require(entry == (block.type, block.size, block.content_size, block.header_check),
                "an index entry does not match its block")
    require(entries.left() == 0, "an index has too many entries")


def read_end(source: Bytes, header: Header, index: Record | None, unlisted: list[Record],
             content_size: int) -> None:
    position = source.position
    if index is None:
        require(len(unlisted) <= 1, "several blocks have no index")
        seed = hash64(header.raw, unlisted[0].header_check if unlisted else 0)
        fields = read_trailer(source, SHORT_END, seed)
        expected = [position]
    else:
        require(not unlisted, "the end does not follow an index")
        fields = read_trailer(source, INDEXED_END, hash64(header.raw))
        expected = [position, position - position_of(index), index.header_check, content_size]
    require(fields == expected, "the end does not match its frame")
