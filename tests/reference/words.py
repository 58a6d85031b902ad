"""The filter of words: reading its lexicon, and undoing it."""

from dataclasses import dataclass
from itertools import groupby
from string import ascii_letters
from typing import Iterator

from coders import decode_adaptive
from columns import decode_column
from reading import Bytes, require, to_signed
from transforms import invert_bwt

WORDS = 16


@dataclass
class Lexicon:
    filtered_size: int
    trails: bytes
    leads: bytes
    letters: set[int]
    head: bytes
    marks: list[int]
    entries: list[bytes]


def read_lexicon(source: Bytes, plain_size: int) -> Lexicon:
    n = source.varint()
    require(plain_size >= 32, "the text is too short for words")
    require(0 < n < plain_size, "the size of the text with codes is out of range")
    code_bytes = read_code_bytes(source)
    trail_count = source.byte()
    capacity = trail_count * (len(code_bytes) - trail_count)
    require(capacity > len(code_bytes), "the codes leave no room for words")
    head = source.take(32)
    marks = read_marks(source)

    list_size, coded_size = source.varint(), source.varint()
    require(1 <= list_size <= 16 * capacity, "the size of the list of words is out of range")
    column, _, cursors = decode_column(source.take(coded_size), list_size, decode_adaptive)
    letters = {*ascii_letters.encode(), *range(128, 256)} - set(code_bytes)
    entries = [bytes([byte]) for byte in code_bytes] + read_words(invert_bwt(column, cursors[0]), letters)
    require(len(entries) <= capacity, "there are more words than codes")
    return Lexicon(n, code_bytes[:trail_count], code_bytes[trail_count:], letters, head, marks, entries)


def read_code_bytes(source: Bytes) -> bytes:
    bitmap = source.take(32)
    code_bytes = bytes(b for b in range(256) if bitmap[b // 8] >> b % 8 & 1)
    require(len(code_bytes) <= 128, "there are too many code bytes")
    require(all((b < 32 or b > 126) and b not in (0, 10) for b in code_bytes), "a byte may not be a code byte")
    return code_bytes


def read_marks(source: Bytes) -> list[int]:
    count = source.varint()
    require(count <= 1024, "there are too many marks")
    marks = [0] if count else []
    distance = 0
    while len(marks) < count:
        distance += to_signed(source.varint())
        marks.append(marks[-1] + distance)
    return marks


def read_words(data: bytes, letters: set[int]) -> list[bytes]:
    source = Bytes(data)
    words = []
    before = b""
    while source.left():
        shared = source.byte()
        require(shared <= len(before), "a word takes more bytes than the one before has")
        start = source.position
        while source.left() and source.peek() in letters:
            source.byte()
        word = before[:shared] + source.since(start)
        require(3 <= len(word) <= 15, "a word's length is out of range")
        require(word > before, "the words are out of order")
        words.append(word)
        before = word
    return words


def pieces(lexicon: Lexicon, text: bytes) -> Iterator[tuple[int, bytes]]:
    """Gives the position of each byte and code of a filtered text, and what it stands for."""
    position = 0
    while position < len(text):
        byte = text[position]
        require(byte not in lexicon.trails, "a trail has no lead")
        if byte in lexicon.leads:
            require(position + 1 < len(text) and text[position + 1] in lexicon.trails, "a lead has no trail")
            entry = lexicon.leads.index(byte) * len(lexicon.trails) + lexicon.trails.index(text[position + 1])
            require(entry < len(lexicon.entries), "a code has no entry")
            yield position, lexicon.entries[entry]
            position += 2
        else:
            yield position, bytes([byte])
            position += 1


def undo_words(lexicon: Lexicon, text: bytes, plain_size: int) -> bytes:
    plain = b"".join(piece for _, piece in pieces(lexicon, text))
    require(len(plain) == plain_size, "the words give the wrong size")
    require(plain[:32] == lexicon.head, "the lexicon's head is not the text's")
    require(replace_words(lexicon, plain) == text, "the codes are not exactly those that an encoder must use")
    return plain


def replace_words(lexicon: Lexicon, plain: bytes) -> bytes:
    all_codes = (bytes([lead, trail]) for lead in lexicon.leads for trail in lexicon.trails)
    codes = dict(zip(lexicon.entries, all_codes))
    text = bytearray()
    for are_letters, group in groupby(plain, key=lexicon.letters.__contains__):
        for piece in [bytes(group)] if are_letters else [bytes([byte]) for byte in group]:
            text += codes.get(piece, piece)
    return bytes(text)


def verify_marks(lexicon: Lexicon, text: bytes, shift: int) -> None:
    # The plain size of what starts in each stretch from one cursor to the next.
    sizes = [0] * ((len(text) + 2**shift - 1) // 2**shift)
    for position, piece in pieces(lexicon, text):
        sizes[position >> shift] += len(piece)
    require(len(lexicon.marks) == len(sizes), "there is not one mark for each cursor")
    require(lexicon.marks == [sum(sizes[:i]) for i in range(len(sizes))], "a mark is wrong")
