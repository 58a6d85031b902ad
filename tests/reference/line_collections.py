"""The part for a collection of lines, and the inverse of its transform."""

from blocks import page_coder
from columns import decode_column
from reading import Bytes, require
from transforms import lf_mapping

NEWLINE = ord("\n")


def invert_collection(column: bytes) -> bytes:
    # A newline stands for a marker, so it sorts before every byte.
    mapping = lf_mapping([-1 if byte == NEWLINE else byte for byte in column])
    text = bytearray()
    for row in range(column.count(NEWLINE)):
        backwards = bytearray()
        while column[row] != NEWLINE:
            backwards.append(column[row])
            row = mapping[row]
        text += backwards[::-1] + b"\n"
    require(len(text) == len(column), "the column is not a transform")
    return bytes(text)


def decode_lines(data: bytes, size: int) -> bytes:
    source = Bytes(data)
    decode_page = page_coder(source.byte())
    column, _, _ = decode_column(source.take(source.left()), size, decode_page)
    return invert_collection(column)
