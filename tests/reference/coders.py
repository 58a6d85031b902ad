"""The fast and the adaptive page coder."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from reading import Bits, require

DOCS = Path(__file__).resolve().parents[2] / "docs"

LENGTH_BASE = [1, 2, 3, 4, 5, 6, 7, 9, 13, 17, 33, 65, 129, 257, 769, 4865]
LENGTH_BITS = [0, 0, 0, 0, 0, 0, 1, 2, 2, 4, 5, 6, 7, 9, 12, 30]
RANK_BASE = [1, 2, 3, 4, 5, 6, 7, 9, 11, 15, 19, 27, 43, 75, 139, 0]
RANK_BITS = [0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7, 0]
LENGTH_WEIGHT = [0, 20, 30, 37, 42, 46, 50, 54, 57, 60, 63, 63, 63, 63, 63, 63]
RANK_WEIGHT = [0, 12, 20, 26, 31, 35, 39, 43, 47, 50, 54, 57, 60, 62, 63, 63]
CLASS = [0, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3]

HuffmanCode = dict[tuple[int, int], int]


@dataclass
class Page:
    data: bytes
    length: int
    alphabet: list[int]
    counts: dict[int, int] | None


def add_run(symbols: bytearray, page: Page, symbol: int, length: int) -> None:
    require(len(symbols) + length <= page.length, "a run passes the page's length")
    symbols += bytes([symbol]) * length


def read_order(stream: Bits, alphabet: list[int]) -> list[int]:
    unnamed = list(alphabet)
    return [unnamed.pop(stream.below(len(unnamed))) for _ in alphabet]


def take_first(order: list[int]) -> int:
    require(bool(order), "the list of symbols is empty")
    return order.pop(0)


def put_back(order: list[int], symbol: int, rank: int) -> None:
    require(rank <= len(order), "a rank passes the list of symbols")
    if rank:
        order.insert(rank, symbol)


def read_length(stream: Bits, token: int) -> int:
    return LENGTH_BASE[token] + stream.bits(LENGTH_BITS[token])


def read_rank(stream: Bits, token: int) -> int:
    return RANK_BASE[token] + stream.bits(RANK_BITS[token])


def read_code(stream: Bits) -> HuffmanCode:
    coded = []
    for rank_token in range(16):
        length = 11
        for length_token in reversed(range(stream.below(17))):
            length += stream.signed()
            require(1 <= length <= 12, "a code length is out of range")
            if length < 12:
                coded.append((length, 16 * rank_token + length_token))
    code: HuffmanCode = {}
    word = previous = 0
    for length, value in sorted(coded):
        word <<= length - previous
        require(word < 2**length, "the code lengths ask for too many codes")
        code[length, word] = value
        word, previous = word + 1, length
    return code


def read_value(stream: Bits, code: HuffmanCode) -> int:
    length = word = 0
    while (length, word) not in code:
        require(length < 11, "an unused Huffman code")
        length, word = length + 1, 2 * word + stream.bit()
    return code[length, word]


def decode_fast(page: Page) -> bytearray:
    stream = Bits(page.data)
    order = read_order(stream, page.alphabet)
    codes = [read_code(stream) for _ in range(8)]
    symbols = bytearray()
    heat = 0
    while len(symbols) < page.length:
        c = take_first(order)
        rank_token, length_token = divmod(read_value(stream, codes[heat // 8]), 16)
        add_run(symbols, page, c, read_length(stream, length_token))
        put_back(order, c, read_rank(stream, rank_token))
        if rank_token == 0 or length_token >= 6:
            activity = 0
        else:
            activity = 1 if rank_token < 3 else 2 if rank_token < 9 else 3
        heat = heat - (heat + 3) // 4 + 5 * activity
    require(stream.bytes_used() == len(page.data), "a page has bytes after its last run")
    return symbols


@cache
def priors(name: str) -> list[list[int]]:
    lines = (DOCS / name).read_text().split()
    return [[int(number) for number in line.rstrip(",").split(",")] for line in lines]


class State:
    """The state at the end of a page, and the words before it."""

    def __init__(self, data: bytes) -> None:
        require(len(data) >= 8, "a page has no state")
        self.data = data
        self.position = len(data) - 8
        self.state = int.from_bytes(data[-8:], "little")

    def refill(self) -> None:
        if self.state < 2**31:
            require(self.position >= 4, "a page has too few words")
            self.position -= 4
            word = int.from_bytes(self.data[self.position:self.position + 4], "little")
            self.state = self.state * 2**32 + word

    def finish(self, stream: Bits) -> None:
        require(self.state == 2**31, "a page ends in the wrong state")
        require(self.position == stream.bytes_used(), "a page's words do not meet its bit stream")


class Tokens(State):
    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.distributions = [list(prior) for prior in priors("format-priors.txt")]

    def decode(self, first: int, second: int) -> int:
        a, b = self.distributions[first], self.distributions[second]
        start = [(a[j] + b[j] + 1) // 4 + j for j in range(16)] + [32768]
        slot = self.state % 32768
        t = bisect_right(start, slot) - 1
        self.state = (start[t + 1] - start[t]) * (self.state // 32768) + slot - start[t]
        for j in range(16):
            a[j] -= a[j] // 32
            b[j] -= b[j] // 128
            if j > t:
                a[j] += 2047
                b[j] += 511
        return t


def decode_adaptive(page: Page) -> bytearray:
    stream = Bits(page.data)
    order = read_order(stream, page.alphabet)
    tokens = Tokens(page.data)
    own_length, own_rank, own_class, seen = ([0] * 256 for _ in range(4))
    mean_length = mean_rank = rank = rank_before = rank_token = 0
    symbols = bytearray()
    while len(symbols) < page.length:
        c = take_first(order)
        context = 64 * own_class[c] + 8 * (own_length[c] // 16) + mean_length // 32
        length_token = tokens.decode(c, 256 + context)
        length = read_length(stream, length_token)
        add_run(symbols, page, c, length)
        seen[c] += length

        may_repeat = rank == rank_before and rank >= 11
        rank_before = rank
        if page.counts is not None and seen[c] == page.counts[c]:
            rank, rank_token = 0, 15
        elif not (may_repeat and stream.bit()):
            context = 64 * CLASS[length_token] + 8 * (own_rank[c] // 16) + mean_rank // 32
            rank_token = tokens.decode(512 + c, 768 + context)
            rank = read_rank(stream, rank_token)
        put_back(order, c, rank)

        own_length[c] = own_length[c] // 2 + LENGTH_WEIGHT[length_token]
        own_rank[c] = own_rank[c] // 2 + RANK_WEIGHT[rank_token]
        own_class[c] = CLASS[rank_token]
        mean_length += LENGTH_WEIGHT[length_token] - mean_length // 4
        mean_rank += RANK_WEIGHT[rank_token] - mean_rank // 4
        tokens.refill()
    tokens.finish(stream)
    return symbols
