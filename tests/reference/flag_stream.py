"""A stream of flags, from docs/format-models.md."""

from collections import defaultdict
from dataclasses import dataclass

from mixing import ArithmeticDecoder, Key


@dataclass
class Flag:
    lean: int = 0
    count: int = 0


class FlagStream(ArithmeticDecoder):
    """Flags and counts are named by their table, and the indexes into it."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.flags: dict[Key, Flag] = defaultdict(Flag)

    def flag(self, *name: str | int) -> int:
        f = self.flags[name]
        p = 32768 + f.lean
        bit = self.bit(p)
        k = (f.count + 1).bit_length()
        f.lean += (65535 - p) >> k if bit else -(p >> k)
        if f.count < 63:
            f.count += 1
        return bit

    def count(self, *name: str | int) -> int:
        k = 0
        while k < 52 and self.flag(*name, "wider", k):
            k += 1
        v = 1
        for _ in range(k):
            v = 2 * v + self.flag(*name, "bits", k, v if v < 8 else 0)
        return v - 1
