"""The payload of a coded block, and its directory."""

from collections import Counter
from functools import partial

from coders import Page, decode_adaptive, decode_fast
from filters import FILTERS, read_edits, undo_filter
from mixing import decode_mixing
from reading import Bits, Bytes, Unsupported, require
from transforms import INVERSES

CODERS = [decode_fast, decode_adaptive] + [partial(decode_mixing, strength=s) for s in (4, 6, 9)]


def decode_block(payload: bytes, content_size: int) -> bytes:
    source = Bytes(payload)
    filters, transform, coder = source.take(3)
    if filters & ~sum(FILTERS):
        raise Unsupported("a filter")
    if transform not in INVERSES:
        raise Unsupported(f"transform {transform}")
    if coder >= len(CODERS):
        raise Unsupported(f"coder {coder}")

    n = content_size
    lists = []
    for bit in FILTERS:
        if filters & bit:
            edits, n = read_edits(source, bit, n)
            lists.append((bit, edits))

    cursor, pages = read_directory(source.take(source.left()), n)
    column = bytearray()
    for page in pages:
        symbols = CODERS[coder](page)
        require(page.counts is None or Counter(symbols) == page.counts, "a page's counts are wrong")
        column += symbols

    text = INVERSES[transform](bytes(column), cursor)
    for bit, edits in reversed(lists):
        text = undo_filter(bit, edits, text)
    return text


def read_directory(data: bytes, n: int) -> tuple[int, list[Page]]:
    """Returns cursor 0, and the pages that follow the directory in data."""
    stream = Bits(data)
    shift = stream.bits(5)
    require(1 <= shift <= 30, "the cursors' shift is out of range")
    cursor_count = (n + 2**shift - 1) // 2**shift
    require(1 <= cursor_count <= 1024, "the number of cursors is out of range")
    cursors = [stream.bits(n.bit_length()) for _ in range(cursor_count)]
    require(all(1 <= cursor <= n for cursor in cursors), "a cursor is out of range")

    alphabet = []
    for group in range(16):
        if stream.bit():
            alphabet += [16 * group + i for i in range(16) if stream.bit()]
    require(bool(alphabet), "the alphabet is empty")

    page_count = stream.gamma() + 1
    require(page_count <= 16384, "too many pages")
    if page_count == 1:
        return cursors[0], [Page(data[stream.bytes_used():], n, alphabet, None)]

    lengths = [0] * (1 + len(alphabet))
    rows = [read_numbers(stream, lengths) for _ in range(page_count)]
    source = Bytes(data, stream.bytes_used())
    pages = []
    for size, *numbers in rows:
        counts = {symbol: count for symbol, count in zip(alphabet, numbers) if count}
        require(bool(counts), "a page is empty")
        pages.append(Page(source.take(size), sum(numbers), list(counts), counts))
    require(source.left() == 0, "the pages do not reach the payload's end")
    require(sum(page.length for page in pages) == n, "the pages' lengths do not add up")
    return cursors[0], pages


def read_numbers(stream: Bits, lengths: list[int]) -> list[int]:
    numbers = []
    for i in range(len(lengths)):
        lengths[i] += stream.signed()
        length = lengths[i]
        require(0 <= length <= 31, "a number in the directory is out of range")
        numbers.append(2 ** (length - 1) + stream.bits(length - 1) if length else 0)
    return numbers
