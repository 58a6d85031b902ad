"""The layout of an image's samples."""

from dataclasses import dataclass
from typing import Literal

from reading import Bytes, require

TWO_BYTES, BIG_ENDIAN, SIGNED = 16, 32, 64


@dataclass
class Layout:
    n: int
    c: int
    w: int
    s: int
    sample_size: int
    order: Literal["little", "big"]
    signed: bool

    @property
    def top(self) -> int:
        return 256**self.sample_size - 1

    def to_bytes(self, samples: list[int]) -> bytes:
        flip = (self.top + 1) // 2 if self.signed else 0
        return b"".join((sample ^ flip).to_bytes(self.sample_size, self.order) for sample in samples)


def read_layout(source: Bytes, size: int) -> Layout:
    sample_type, w, s = source.varint(), source.varint(), source.varint()
    c = sample_type & ~(TWO_BYTES | BIG_ENDIAN | SIGNED)
    require(1 <= c <= 4, "a layout has an unknown type")
    sample_size = 2 if sample_type & TWO_BYTES else 1
    require(sample_size == 2 or not sample_type & BIG_ENDIAN, "samples of one byte are big-endian")
    require(size % sample_size == 0, "a stretch ends within a sample")
    n = size // sample_size
    require(4 * c <= w <= n // 8, "a row's length is out of range")
    require(s == 0 or (c == 1 and 2 * w <= s <= n // 4), "a slice's length is out of range")
    return Layout(n, c, w, s, sample_size, "big" if sample_type & BIG_ENDIAN else "little", bool(sample_type & SIGNED))
