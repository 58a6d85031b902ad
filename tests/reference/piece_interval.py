"""The interval of docs/format-pieces.md, which gives the flags and halves of a coded piece."""

from itertools import accumulate


class Interval:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self.low = self.next_bytes(8)
        self.range = 2**64 - 1

    def next_bytes(self, count: int) -> int:
        self.position += count
        return int.from_bytes(self.data[self.position - count:self.position].ljust(count, b"\0"), "big")

    def narrow(self, a: int, b: int) -> None:
        unit = self.range // 65536
        self.low -= unit * a
        self.range = unit * (b - a)
        if self.range < 2**32:
            self.range *= 2**32
            self.low = self.low * 2**32 % 2**64 + self.next_bytes(4)

    def flag(self, doubt: int) -> bool:
        edge = 65536 - max(doubt, 8)
        if self.low < self.range // 65536 * edge:
            self.narrow(0, edge)
            return True
        self.narrow(edge, 65536)
        return False

    def half(self, like: list[int]) -> int:
        sums = [0, *accumulate(like)]
        total = sums[16]
        slot = min(self.low // (self.range // 65536), 65535)
        token = next(t for t in range(16) if sums[t + 1] > slot * total // 65536)
        a, b = ((x * 65536 + total - 1) // total for x in sums[token:token + 2])
        self.narrow(a, b)
        return token
