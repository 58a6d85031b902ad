"""Store files: the log, torn writes and compaction. Damage is an error."""

from typing import NamedTuple

from frames import decode_frame
from headers import MAGIC, STORE, Header, read_header
from reading import Bytes, Corrupt, Fault, require
from records import BLOCKS, COMMIT, COMPACTION, Record, block_content, read_record, read_trailer
from skippable import is_skippable


class Commit(NamedTuple):
    position: int
    length: int
    size: int
    log_start: int
    unsynced: int
    previous_distance: int
    previous_length: int
    touched_start: int
    touched_size: int
    untouched: int


def is_store_file(data: bytes) -> bool:
    return len(data) > 4 and data.startswith(MAGIC) and bool(data[4] & STORE)


def decode_store(data: bytes) -> tuple[bytes, bytes]:
    """Returns the content, and any frames that follow the store file."""
    header = read_header(Bytes(data))
    compacted = compacted_frame(data, header)
    if compacted is not None:
        _, base, size = decode_frame(compacted)
        require(size == len(compacted), "a compacted body has bytes after its end")
        return base, b""
    _, base, log_start = decode_frame(data)
    rest = data[log_start:].lstrip(b"\0")
    if rest.startswith(MAGIC) or is_skippable(rest):
        return base, rest
    return apply_log(data, header, base, log_start), b""


def compacted_frame(data: bytes, header: Header) -> bytes | None:
    position = len(data) - data[-1]
    if position < len(header.raw):
        return None
    source = Bytes(data, position)
    try:
        start, size = read_trailer(source, COMPACTION, header.id + position)
    except Corrupt:
        return None
    if source.left():
        return None
    require(start + size == position and start >= 13 + size, "a compacted body is out of place")
    return header.raw + data[start:position]


def read_commit(source: Bytes, header: Header) -> Commit:
    position = source.position
    fields = read_trailer(source, COMMIT, header.id + position)
    return Commit(position, source.position - position, *fields)


def durable_position(data: bytes, header: Header) -> int:
    # A valid commit may lie beyond a fault, where walking the records would not reach it.
    durable = 0
    for position, byte in enumerate(data):
        if byte == COMMIT:
            try:
                commit = read_commit(Bytes(data, position), header)
            except Corrupt:
                continue
            durable = max(durable, position - commit.unsynced)
    return durable


def apply_log(data: bytes, header: Header, base: bytes, log_start: int) -> bytes:
    content = bytearray(base)
    source = Bytes(data, log_start)
    group: list[Record] = []
    previous: Commit | None = None
    committed = log_start
    while source.left():
        position = source.position
        try:
            is_commit = source.peek() == COMMIT
            item: Commit | Record = read_commit(source, header) if is_commit else read_record(source, header)
        except Fault as fault:
            require(position >= durable_position(data, header), f"damage in the log: {fault}")
            require(not data.startswith(MAGIC, committed), "a frame follows the log")
            break
        if isinstance(item, Commit):
            verify_links(item, previous, log_start)
            apply_group(content, header, group, item)
            group, previous, committed = [], item, source.position
        else:
            require(item.update and item.type in BLOCKS, "a record in the log is not an update")
            require(item.position == position, "an update is out of place")
            group.append(item)
    return bytes(content)


def verify_links(commit: Commit, previous: Commit | None, log_start: int) -> None:
    link = (commit.position - previous.position, previous.length) if previous else (0, 0)
    require((commit.previous_distance, commit.previous_length) == link, "a commit's link is wrong")
    require(commit.log_start == log_start, "a commit's log start is wrong")


def apply_group(content: bytearray, header: Header, group: list[Record], commit: Commit) -> None:
    for record in group:
        start, end = record.content_offset, record.content_offset + record.content_size
        require(commit.touched_start <= start and end <= commit.touched_start + commit.touched_size,
                "an update is outside its commit's touched range")
        require(start >= commit.untouched, "an update is below its commit's untouched offset")
        fill_up(content, end)
        content[start:end] = block_content(record, header)
    fill_up(content, commit.size)
    del content[commit.size:]


def fill_up(content: bytearray, size: int) -> None:
    content += bytes(max(0, size - len(content)))
