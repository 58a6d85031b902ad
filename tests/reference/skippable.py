"""Skippable frames."""

from reading import Bytes


def is_skippable(data: bytes) -> bool:
    return 0x184D2A50 <= int.from_bytes(data[:4], "little") <= 0x184D2A5F


def skippable_size(data: bytes) -> int:
    source = Bytes(data, 4)
    source.take(source.u32())
    return source.position
