"""A column: its directory, and the pages that follow."""

from collections import Counter
from typing import Callable

from coders import Page
from reading import Bits, Bytes, require


def decode_column(data: bytes, n: int, coder: Callable[[Page], bytearray]) -> tuple[bytes, int, list[int]]:
    """Returns the column, the cursors' shift, and the cursors."""
    stream = Bits(data)
    shift, cursors = read_cursors(stream, n)
    column = bytearray()
    for page in read_pages(stream, n):
        symbols = coder(page)
        require(page.counts is None or Counter(symbols) == page.counts, "a page's counts are wrong")
        column += symbols
    return bytes(column), shift, cursors


def read_cursors(stream: Bits, n: int) -> tuple[int, list[int]]:
    shift = stream.bits(5)
    require(1 <= shift <= 30, "the cursors' shift is out of range")
    cursor_count = (n + 2**shift - 1) // 2**shift
    require(1 <= cursor_count <= 1024, "the number of cursors is out of range")
    cursors = [stream.bits(n.bit_length()) for _ in range(cursor_count)]
    require(all(1 <= cursor <= n for cursor in cursors), "a cursor is out of range")
    return shift, cursors


def read_pages(stream: Bits, n: int) -> list[Page]:
    alphabet = []
    for group in range(16):
        if stream.bit():
            alphabet += [16 * group + i for i in range(16) if stream.bit()]
    require(bool(alphabet), "the alphabet is empty")

    page_count = stream.gamma() + 1
    require(page_count <= 16384, "too many pages")
    if page_count == 1:
        return [Page(stream.data[stream.bytes_used():], n, alphabet, None)]

    lengths = [0] * (1 + len(alphabet))
    rows = [read_numbers(stream, lengths) for _ in range(page_count)]
    source = Bytes(stream.data, stream.bytes_used())
    pages = []
    for size, *numbers in rows:
        counts = {symbol: count for symbol, count in zip(alphabet, numbers) if count}
        require(bool(counts), "a page is empty")
        pages.append(Page(source.take(size), sum(numbers), list(counts), counts))
    require(source.left() == 0, "the pages do not reach the payload's end")
    require(sum(page.length for page in pages) == n, "the pages' lengths do not add up")
    return pages


def read_numbers(stream: Bits, lengths: list[int]) -> list[int]:
    numbers = []
    for i in range(len(lengths)):
        lengths[i] += stream.signed()
        length = lengths[i]
        require(0 <= length <= 31, "a number in the directory is out of range")
        numbers.append(2 ** (length - 1) + stream.bits(length - 1) if length else 0)
    return numbers
