"""The payload of a run: its pieces and their checks."""

from typing import NamedTuple

from piece_model import Model
from reading import Bytes, check, hash64, require, verify


class Piece(NamedTuple):
    size: int
    is_coded: bool
    check: int
    data: bytes


def read_pieces(source: Bytes) -> list[Piece]:
    pieces = []
    total = 0
    while sizes := source.varint():
        size, is_coded = sizes // 2, sizes % 2 == 1
        require(1 <= size < 2**17, "a piece's size is out of range")
        total += size
        require(total <= 2**20, "a run is too long")
        count = source.varint() if is_coded else size
        require(count < size or not is_coded, "a coded piece is not smaller than its content")
        pieces.append(Piece(size, is_coded, source.u32(), source.take(count)))
    require(bool(pieces), "a run has no pieces")
    return pieces


def decode_pieces(pieces: list[Piece], coder: int, header_check: int, dictionary: bytes) -> bytes:
    model = Model(coder)
    model.learn(dictionary[-2**19:])
    content = bytearray()
    previous = header_check
    for piece in pieces:
        part = model.decode(piece.data, piece.size) if piece.is_coded else model.learn(piece.data)
        verify(check(piece.data, hash64(part, previous)), piece.check, "a piece")
        content += part
        previous = piece.check
    return bytes(content)
