"""The payload of a coded block."""

from functools import partial
from typing import Callable

from coders import Page, decode_adaptive, decode_fast
from columns import decode_column
from filters import FILTERS, read_edits, undo_filter
from list_coder import decode_list
from mixing import decode_mixing
from reading import Bytes, Unsupported
from transforms import BWT, INVERSES
from wide_coder import decode_wide
from words import WORDS, read_lexicon, undo_words, verify_marks

CODED, STORED, ZEROS = 1, 2, 3
CODERS: list[Callable[[Page], bytearray]] = [
    decode_fast,
    decode_adaptive,
    *(partial(decode_mixing, strength=s) for s in (4, 6, 9)),
    decode_list,
    decode_wide,
]


def page_coder(number: int) -> Callable[[Page], bytearray]:
    if number >= len(CODERS):
        raise Unsupported(f"coder {number}")
    return CODERS[number]


def decode_block(payload: bytes, content_size: int) -> bytes:
    source = Bytes(payload)
    filters, transform, coder = source.take(3)
    if filters & ~(sum(FILTERS) | WORDS):
        raise Unsupported("a filter")
    if transform not in INVERSES:
        raise Unsupported(f"transform {transform}")
    decode_page = page_coder(coder)

    n = content_size
    lists = []
    for bit in FILTERS:
        if filters & bit:
            edits, n = read_edits(source, bit, n)
            lists.append((bit, edits))
    plain_size = n
    lexicon = read_lexicon(source, plain_size) if filters & WORDS else None
    if lexicon:
        n = lexicon.filtered_size

    column, shift, cursors = decode_column(source.take(source.left()), n, decode_page)
    text = INVERSES[transform](column, cursors[0])
    if lexicon:
        if transform == BWT:
            verify_marks(lexicon, text, shift)
        text = undo_words(lexicon, text, plain_size)
    for bit, edits in reversed(lists):
        text = undo_filter(bit, edits, text)
    return text
