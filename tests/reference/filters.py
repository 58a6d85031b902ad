"""The lists of edits, and undoing the filters."""

from typing import NamedTuple

from reading import Bytes, require

LINES, NUMBERS, REPEATS, PREDICTIONS = FILTERS = (1, 2, 4, 8)


class Edit(NamedTuple):
    gap: int
    a: int
    b: int


def edit_sizes(bit: int, a: int, b: int) -> tuple[int, int]:
    """Returns how many plain and filtered bytes an edit has."""
    if bit == LINES:
        require(b * (a // 2) != 0, "an edit has no lines")
        return b * (a // 2 + 1 + a % 2), b * (a // 2)
    if bit == PREDICTIONS:
        require(3 <= b <= a, "the predictions' size is out of range")
        return a, b
    require(a != 0, "an edit is empty")
    return a, a if bit == NUMBERS else 0


def read_edits(source: Bytes, bit: int, plain_size: int) -> tuple[list[Edit], int]:
    """Returns a filter's edits, and the size of its filtered text."""
    count = source.varint()
    edits = [Edit(source.varint(), source.varint(), source.varint()) for _ in range(count)]
    if bit == PREDICTIONS:
        require(count == 1 and edits[0].gap == 0, "predictions must be one edit, at 0")
    end, filtered_size = 0, plain_size
    for edit in edits:
        require(max(edit) < 2**31, "a number in an edit is too large")
        plain, filtered = edit_sizes(bit, edit.a, edit.b)
        end += edit.gap + plain
        filtered_size += filtered - plain
    require(end <= plain_size, "an edit passes the end of the text")
    return edits, filtered_size


def undo_filter(bit: int, edits: list[Edit], text: bytes) -> bytes:
    source = Bytes(text)
    plain = bytearray()
    for gap, a, b in edits:
        plain += source.take(gap)
        stretch = source.take(edit_sizes(bit, a, b)[1])
        if bit == LINES:
            plain += undo_lines(stretch, a // 2, b"\r\n" if a % 2 else b"\n")
        elif bit == NUMBERS:
            plain += undo_numbers(bytearray(stretch), len(plain), b)
        elif bit == REPEATS:
            require(1 <= b <= len(plain), "a repeat's distance is out of range")
            copy(plain, len(plain) - b, a)
        else:
            plain += undo_predictions(stretch, a)
    return bytes(plain) + source.take(source.left())


def copy(text: bytearray, offset: int, length: int) -> None:
    # One by one, since the source may overlap the copy.
    for i in range(offset, offset + length):
        text.append(text[i])


def undo_lines(stretch: bytes, width: int, ending: bytes) -> bytes:
    return b"".join(stretch[i:i + width] + ending for i in range(0, len(stretch), width))


def get(s: bytearray, i: int, width: int) -> int:
    return int.from_bytes(s[i:i + width], "little")


def put(s: bytearray, i: int, width: int, value: int) -> None:
    s[i:i + width] = (value % 256**width).to_bytes(width, "little")


def undo_numbers(s: bytearray, start: int, b: int) -> bytearray:
    if b == 1:
        undo_x86(s, start)
    elif b == 2:
        undo_arm64(s, start)
    else:
        stride, width = b // 4, 2 ** (b % 4)
        require(b >= 4 and stride % width == 0, "an edit of numbers has no valid kind")
        for i in range(stride, len(s) - width + 1, width):
            put(s, i, width, get(s, i, width) + get(s, i - stride, width))
    return s


def undo_x86(s: bytearray, start: int) -> None:
    i = 0
    while i + 6 <= len(s):
        if s[i] == 0xE8:
            p = i + 1
        elif s[i] in (0x8B, 0x8D) and s[i + 1] & 0xC7 == 0x05:
            p = i + 2
        else:
            i += 1
            continue
        put(s, p, 4, int.from_bytes(s[p:p + 4], "big") - (start + p + 4))
        i = p + 4


def undo_arm64(s: bytearray, start: int) -> None:
    for i in range(0, len(s) - 3, 4):
        word = get(s, i, 4)
        if word >> 26 == 0b100101:
            put(s, i, 4, (0b100101 << 26) + (word - (start + i) // 4) % 2**26)


def undo_predictions(stretch: bytes, size: int) -> bytearray:
    source = Bytes(stretch)
    marker, shortest = source.take(2)
    table = [0] * 2**18
    plain = bytearray()
    while source.left():
        t = len(plain)
        match = 0
        if t >= 4:
            slot = get(plain, t - 4, 4) * 0x9E3779B1 % 2**32 >> 14
            match, table[slot] = table[slot], t
        byte = source.byte()
        if byte != marker:
            plain.append(byte)
        elif source.peek() == 255:
            source.byte()
            plain.append(marker)
        else:
            length = shortest
            while (byte := source.byte()) == 254:
                length += 254
            length += byte
            require(byte < 254 and match != 0 and 0 < length <= size - t, "a prediction is invalid")
            copy(plain, match, length)
    require(len(plain) == size, "the predictions give the wrong size")
    return plain
