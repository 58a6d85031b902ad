"""The mixing page coders."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from typing import Iterator

from coders import Page, add_run
from reading import require

# A table's name, and then the indexes into it.
Key = tuple[str | int, ...]
# A counter, and its limit.
Row = tuple[Key, int]


def make_curves() -> tuple[dict[int, int], list[int]]:
    squash = {}
    odds = 2**32
    for x in range(3072):
        q = 2**48 // (2**32 + odds)
        squash[x], squash[-x] = q, 65536 - q
        odds = odds * 4278222805 // 2**32
    xs = range(-3071, 3072)
    return squash, [xs[bisect_left(xs, 16 * i + 8, key=squash.__getitem__)] for i in range(4096)]


SQUASH, STRETCH = make_curves()


class ArithmeticDecoder:
    def __init__(self, data: bytes) -> None:
        require(bool(data), "a page has no bytes")
        self.data = data + bytes(3)
        self.position = 4
        self.low, self.high = 0, 2**32 - 1
        self.code = int.from_bytes(self.data[:4], "big")

    def bit(self, p: int) -> int:
        middle = self.low + (self.high - self.low) * p // 65536
        bit = int(self.code <= middle)
        if bit:
            self.high = middle
        else:
            self.low = middle + 1
        while self.low >> 24 == self.high >> 24:
            require(self.position < len(self.data), "a page is cut short")
            self.low = self.low * 256 % 2**32
            self.high = self.high * 256 % 2**32 + 255
            self.code = self.code * 256 % 2**32 + self.data[self.position]
            self.position += 1
        return bit

    def finish(self) -> None:
        require(self.position == len(self.data), "a page has bytes after its last run")


def wrap32(x: int) -> int:
    return (x + 2**31) % 2**32 - 2**31


@dataclass
class Counter:
    value: int = 0
    count: int = 0


@dataclass
class WeightSet:
    w: list[int] = field(default_factory=lambda: [0] * 9)
    updates: int = 0

    def update(self, s: list[int], error: int, extra_rate: int = 0) -> None:
        rate = extra_rate + (15 if self.updates < 512 else 16 if self.updates < 2048 else 17)
        self.updates += 1
        for i in range(len(s)):
            self.w[i] = wrap32(self.w[i] + ((s[i] * error + 2 ** (rate - 1)) >> rate))


class Mixer:
    def __init__(self, decoder: ArithmeticDecoder, strength: int) -> None:
        self.decoder = decoder
        self.strength = strength
        self.counters: dict[Key, Counter] = defaultdict(Counter)
        self.weight_sets: dict[Key, WeightSet] = defaultdict(WeightSet)

    def mix(self, weight_set: Key, rows: list[Row]) -> int:
        inputs = [(self.counters[key], limit) for key, limit in rows[:self.strength]]
        weights = self.weight_sets[weight_set]
        w, n = weights.w, len(inputs)
        s = [STRETCH[(counter.value >> 10) + 2048] for counter, _ in inputs]
        x = sum(s[i] * (w[i] + 72000 // n) for i in range(n)) >> 16
        p = SQUASH[max(-3071, min(x, 3071))]
        bit = self.decoder.bit(p)
        weights.update(s, 65536 * bit - p)
        target = 2**21 - 1 if bit else -(2**21)
        for counter, limit in inputs:
            counter.value += ((target - counter.value) * (131072 // (2 * counter.count + 5))) >> 16
            if counter.count < limit:
                counter.count += 1
        return bit

    def number(self) -> int:
        k = 0
        while k < 30 and self.mix(("number",), [(("width", k), 60)]):
            k += 1
        v = 1
        for _ in range(k):
            v = 2 * v + self.mix(("number",), [(("mantissa", k, v if v < 32 else 0), 255)])
        return v


@dataclass
class Node:
    number: int
    split: int
    children: list["Node | int"]


def build_tree(symbols: list[int], weights: list[int], numbers: Iterator[int]) -> Node | int:
    if len(symbols) == 1:
        return symbols[0]
    number = next(numbers)
    k = 1
    while len(symbols) - k >= 2 and sum(weights[:k]) < sum(weights[k + 1:]):
        k += 1
    return Node(number, symbols[k], [build_tree(symbols[:k], weights[:k], numbers),
                                     build_tree(symbols[k:], weights[k:], numbers)])


def length_class(x: int) -> int:
    return x - 1 if x <= 6 else min((2 * x * x // 3).bit_length(), 11)


def age_class(x: int) -> int:
    return x if x < 8 else min(4 + x.bit_length(), 15)


def extend(h: int, bit: int) -> int:
    h = 2 * max(h, 1) + bit
    return 128 + h % 128 if h > 255 else h


def shift_in(history: int, bit: int) -> int:
    # No counter looks at more than 12 bits, and a Python number would grow without end.
    return (2 * history + bit) % 4096


class Model:
    def __init__(self, mixer: Mixer, tree: Node | int) -> None:
        self.mixer = mixer
        self.tree = tree
        self.runs = self.last = self.second = self.last_class = self.mean = self.flags = 0
        self.history, self.visited, self.last_run, self.own_flags = ([0] * 256 for _ in range(4))
        self.last_history: dict[tuple[int, int], int] = defaultdict(int)
        self.pair_history: dict[int, int] = defaultdict(int)
        self.pair_flags: dict[tuple[int, int], int] = defaultdict(int)

    def branch(self, node: Node, f: int, rows: list[Row]) -> int:
        """Decodes the bit at a node, given the rows s1 to s9."""
        return self.mixer.mix(("symbol", node.number, f), rows)

    def symbol(self) -> int:
        node, f, last = self.tree, 1, self.last
        pair = (256 * last + self.second) * 0x9E3779B1 % 2**32 >> 14
        while isinstance(node, Node):
            d = node.number
            h, lh, ph = self.history[d], self.last_history[last, d], self.pair_history[pair ^ d]
            age = age_class(self.runs - self.visited[d])
            bit = self.branch(node, f, [
                (("s1", h % 2048, f), 1023),
                (("s2", last, d), 30),
                (("s3", d), 30),
                (("s4", lh, h % 8, f), 1023),
                (("s5", age, min(self.last_class, 3), h % 8, f), 255),
                (("s6", self.second, d), 60),
                (("s7", ph, lh % 8, f), 1023),
                (("s8", d, h % 32, f), 255),
                (("s9", pair ^ d), 60),
            ])
            self.history[d] = shift_in(h, bit)
            self.visited[d] = self.runs
            self.last_history[last, d] = extend(lh, bit)
            self.pair_history[pair ^ d] = extend(ph, bit)
            if bit != (last >= node.split):
                f = 0
            node = node.children[bit]
        return node

    def goes_on(self, g: int, rows: list[Row]) -> int:
        """Decodes a bit of a length, given the rows r1 to r9."""
        return self.mixer.mix(("length", g), rows)

    def age(self, c: int) -> int:
        return age_class(self.runs - self.last_run[c])

    def length(self, c: int) -> int:
        age = self.age(c)
        for length in range(1, 32):
            g = length_class(length)
            e, o, pf = min(g, 3), self.own_flags[c], self.pair_flags[c, self.last]
            bit = self.goes_on(g, [
                (("r1", o % 64, age, e), 1023),
                (("r2", self.mean // 2048, g), 255),
                (("r3", c), 20),
                (("r4", c, self.last, min(g, 1)), 60),
                (("r5", self.flags % 4096), 255),
                (("r6", pf, e, o % 4), 1023),
                (("r7", c, min(g, 7)), 60),
                (("r8", age, self.last_class, g), 255),
                (("r9", c, self.flags % 64), 255),
            ])
            self.flags = shift_in(self.flags, bit)
            self.own_flags[c] = shift_in(o, bit)
            self.pair_flags[c, self.last] = extend(pf, bit)
            if not bit:
                return length
        return 32 + self.mixer.number() - 1

    def run(self) -> tuple[int, int]:
        c = self.symbol()
        length = self.length(c)
        self.last_class = length_class(length)
        self.mean += self.last_class * 5900 // 8 - self.mean // 8
        self.last_run[c] = self.runs
        self.runs += 1
        self.second, self.last = self.last, c
        return c, length


def decode_runs(page: Page, mixer: Mixer, model_type: type[Model]) -> bytearray:
    exponents = [mixer.number() for _ in page.alphabet]
    require(max(exponents) <= 31, "a symbol's weight is too large")
    model = model_type(mixer, build_tree(page.alphabet, [2**e for e in exponents], count()))
    symbols = bytearray()
    while len(symbols) < page.length:
        add_run(symbols, page, *model.run())
    mixer.decoder.finish()
    return symbols


def decode_mixing(page: Page, strength: int) -> bytearray:
    return decode_runs(page, Mixer(ArithmeticDecoder(page.data), strength), Model)
