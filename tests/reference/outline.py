"""A tar's outline: reading it, and finding the one that the content must have."""

import re

from reading import Bytes, require

SECTOR = 512
ZEROS = bytes(SECTOR)


def read_outline(parts: list[bytes], most: int) -> list[bytes]:
    sectors: list[bytes] = []
    history: list[bytes] = []
    for part in parts:
        source = Bytes(part)
        while source.left():
            kind = source.byte()
            if kind == 0:
                count = source.varint()
                require(1 <= count <= most, "a run of zeros in the outline is out of range")
                sectors += [ZEROS] * count
                continue
            require(kind - 1 <= min(len(history), 4), "a step of the outline has no model")
            sector, position = bytearray(history[1 - kind] if kind > 1 else ZEROS), 0
            while length := source.varint():
                position += source.varint()
                require(position + length <= SECTOR, "a change passes its sector")
                sector[position:position + length] = source.take(length)
                position += length
            require(sector != ZEROS, "a sector of zeros is not given as one")
            history.append(bytes(sector))
            sectors.append(bytes(sector))
    return sectors


def number(field: bytes) -> int:
    if field[0] & 0x80:
        require(not field[0] & 0x40, "a size is negative")
        return int.from_bytes(field, "big") % 2 ** (8 * len(field) - 2)
    digits = re.match(rb" *([0-7]*)([ \0]|\Z)", field)
    require(digits is not None, "a number in a tar header is malformed")
    return int(digits[1] or b"0", 8) if digits else 0


def stated_size(header: bytes) -> int:
    blanked = header[:148] + b" " * 8 + header[156:]
    sums = (sum(blanked), sum(byte - 256 * (byte > 127) for byte in blanked))
    require(len(header) == SECTOR and number(header[148:156]) in sums, "a tar header's checksum is wrong")
    return number(header[124:136])


def pax_size(records: bytes, size: int | None) -> int | None:
    while records and records[0]:
        length = int(records.split(b" ")[0])
        key, value = records[:length - 1].split(b" ", 1)[1].split(b"=", 1)
        size = int(value) if key == b"size" else size
        records = records[length:]
    return size


def outline_of(content: bytes) -> list[bytes]:
    source, kept = Bytes(content), bytearray()
    while source.left():
        start, size = source.position, None
        header = source.take(SECTOR)
        data_size = 0
        while header != ZEROS or source.position > start + SECTOR:
            kind, stated = header[156:157], stated_size(header)
            if kind not in b"xXgLK":
                continues = kind == b"S" and header[482]
                while continues:
                    continues = source.take(SECTOR)[504]
                data_size = 0 if kind in b"123456" else stated if size is None else size
                break
            is_first = source.position == start + SECTOR
            data = source.take(stated + -stated % SECTOR)[:stated]
            if kind == b"g" and is_first:
                break
            size = pax_size(data, size) if kind in b"xX" else size
            header = source.take(SECTOR)
        kept += source.since(start)
        source.take(data_size + -data_size % SECTOR)
    return [bytes(kept[at:at + SECTOR]) for at in range(0, len(kept), SECTOR)]
