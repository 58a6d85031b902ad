"""A block within a modelled block."""

from blocks import CODED, STORED, ZEROS, decode_block
from reading import Bytes, require

MODELLED = 32


def is_modelled(payload: bytes) -> bool:
    return payload.startswith(bytes([MODELLED]))


def read_inner_block(source: Bytes, size: int) -> bytes:
    if size == 0:
        return b""
    block_type, payload = source.byte(), source.sized()
    if block_type == CODED:
        require(len(payload) < size, "a coded inner block is not smaller than its content")
        require(not is_modelled(payload), "an inner block is modelled")
        return decode_block(payload, size)
    if block_type == STORED:
        require(len(payload) == size, "a stored inner block has the wrong size")
        return payload
    require(block_type == ZEROS, "an inner block has an unknown type")
    require(not payload, "an inner block of zeros has a payload")
    return bytes(size)
