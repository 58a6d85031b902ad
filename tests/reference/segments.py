"""Segments: content that is made of an own text, and copies from the frame's text or the dictionary."""

from typing import NamedTuple

from headers import Header
from inner_blocks import read_inner_block
from reading import Bytes, check, require, to_signed
from records import Record, block_content

MOST_COPIES = 2**18
MARGIN = 15


class Copy(NamedTuple):
    literals: int
    jump: int
    size: int


class Segments:
    """The segments of one frame, in order."""

    def __init__(self, header: Header, dictionary: bytes) -> None:
        self.header = header
        self.dictionary = dictionary
        self.text = bytearray()

    def decode(self, first: Record, second: Record) -> bytes:
        require(self.header.window is not None, "a segment is in a frame without a window")
        require(not first.flush, "a segment's copies have the flag flush")
        require(first.content_size <= 2**30, "a segment is too large")
        require(second.content_size <= self.header.largest_text, "a block of text exceeds the header's block size")
        source = Bytes(first.payload)
        offset, size, reach, lines, dictionary_check, list_size = (source.varint() for _ in range(6))
        require((offset, size) == (len(self.text), second.content_size), "a segment names the wrong own text")
        require(reach <= min(offset, self.header.window or 0), "a segment's reach is too long")
        require(dictionary_check == self.header.dictionary_check, "a segment's dictionary check is not the frame's")
        require(list_size <= 27 * MOST_COPIES, "a list of copies is too long")
        copies = read_copies(read_inner_block(source, list_size))
        require(source.left() == 0, "a segment has bytes after its list")
        require(size + sum(copy.size for copy in copies) == first.content_size, "a segment's content size is wrong")

        self.text += block_content(second, self.header)
        content = self.apply(copies, offset, offset - reach)
        require(check(content) == first.content_check, "a segment's content fails its check")
        require(lines == 2 * content.count(10) + (0 in content), "a segment's count of lines is wrong")
        return content

    def apply(self, copies: list[Copy], offset: int, lowest: int) -> bytes:
        own = Bytes(bytes(self.text[offset:]))
        content = bytearray()
        address = offset
        for literals, jump, size in copies:
            require(literals <= own.left(), "a copy's literals pass the own text's end")
            before = own.take(literals)
            address += literals + jump
            content += before + self.fetch(address, size, lowest)
            if not self.dictionary:
                after = own.data[own.position:own.position + MARGIN]
                self.verify_margins(before[-MARGIN:], after, address, size, lowest)
            address += size
        return bytes(content + own.take(own.left()))

    def fetch(self, address: int, size: int, lowest: int) -> bytes:
        if address < 0:
            start = len(self.dictionary) + address
            require(start >= 0 and address + size <= 0, "a copy is not wholly in the dictionary")
            return self.dictionary[start:start + size]
        require(lowest <= address and address + size <= len(self.text), "a copy is out of reach")
        return bytes(self.text[address:address + size])

    def verify_margins(self, before: bytes, after: bytes, address: int, size: int, lowest: int) -> None:
        # The next copy's margin before it shows that no copy interrupts `after`.
        require(len(before) == len(after) == MARGIN, "a copy's margin is not in the own text")
        start, end = address - MARGIN, address + size + MARGIN
        require(lowest <= start and end <= len(self.text), "a margin of a copy's source is out of reach")
        require(before == self.text[start:address] and after == self.text[end - MARGIN:end],
                "a copy's margins differ from its source's")


def read_copies(data: bytes) -> list[Copy]:
    source = Bytes(data)
    copies: list[Copy] = []
    while source.left():
        require(len(copies) < MOST_COPIES, "a segment has too many copies")
        copies.append(Copy(source.varint(), to_signed(source.varint()), source.varint()))
        require(copies[-1].size >= 1, "a copy is empty")
    return copies
