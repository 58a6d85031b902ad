"""One frame: its records in order, its indexes and its end."""

from outline import SECTOR, outline_of, read_outline
from reading import Bytes, hash64, require
from records import (INDEX, INDEXED_END, SHORT_END, Header, Record, block_content, read_header,
                     read_record, read_trailer)


def decode_frame(data: bytes) -> tuple[Header, bytes, int]:
    """Returns the header, the content and the size of the frame that data starts with."""
    source = Bytes(data)
    header = read_header(source)
    content = bytearray()
    outline: list[bytes] = []
    unlisted: list[Record] = []
    index: Record | None = None
    while source.peek() not in (SHORT_END, INDEXED_END):
        position = source.position
        record = read_record(source, header)
        place = None if position == len(header.raw) else position
        require(record.position == place, "a record is out of place")
        require(record.content_offset == len(content), "a record's content offset is wrong")
        require(not record.update, "an update inside a frame")
        if record.type == INDEX:
            verify_index(record, index, unlisted)
            index, unlisted = record, []
        else:
            require(len(unlisted) < 4096, "an index is missing")
            if record.type > INDEX:
                require(not header.is_store and record.content_size <= 2**20, "an outline is out of place")
                outline.append(block_content(record, header))
            else:
                require(not outline, "a block follows the outline")
                content += block_content(record, header)
            unlisted.append(record)
    read_end(source, header, index, unlisted, len(content))
    require(header.content_size in (None, len(content)), "the header's content size is wrong")
    if outline:
        require(read_outline(outline, len(content) // SECTOR) == outline_of(bytes(content)),
                "the outline disagrees with the content")
    return header, bytes(content), source.position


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
