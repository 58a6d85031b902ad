"""The shapes and names of FASTQ records."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from flag_stream import FlagStream
from mixing import Mixer, Row
from reading import require

NEWLINE = ord("\n")
PLACES = 48


class Shape(NamedTuple):
    length: int
    crlf: int
    repeats: int


@dataclass
class Field:
    text: bytes = b""
    has_number: int = 0
    number: int = 0
    ending: int = 0
    changed: int = 0

    def spelled(self) -> bytes:
        return self.text + (b"%d" % self.number if self.has_number else b"") + bytes([self.ending])


def hashed(h: int, v: int) -> int:
    return (h + v + 1) * 0x9E3779B1 % 2**32


class Model:
    def __init__(self, stream: FlagStream, names_size: int) -> None:
        self.stream = stream
        self.room = names_size
        self.mixer = Mixer(stream, 3)
        self.last_shape = Shape(0, 0, 0)
        self.fields = [Field() for _ in range(PLACES)]
        self.plain: dict[tuple[int, int], int] = defaultdict(int)
        self.change: dict[tuple[int, int], int] = defaultdict(int)

    def shape(self) -> Shape:
        if not self.stream.flag("same_shape"):
            length, flags = self.stream.count("lengths"), self.stream.count("flags")
            require(flags < 4, "a shape has unknown flags")
            self.last_shape = Shape(length, flags // 2, flags % 2)
        return self.last_shape

    def byte(self, x: int, contexts: list[int]) -> int:
        v = 1
        for _ in range(8):
            rows: list[Row] = [(("spelling", i, context >> 16 ^ v), 255) for i, context in enumerate(contexts)]
            v = 2 * v + self.mixer.mix((x,), rows)
        return v - 256

    def spell(self, x: int, old: bytes) -> tuple[bytes, int]:
        """Returns the text and the ending."""
        h0 = so_far = hashed(0, x)
        text = bytearray()
        while True:
            j = len(text)
            require(j < self.room, "the names pass their size")
            byte = self.byte(x, [hashed(h0, j), hashed(h0, old[j] if j < len(old) else 0), so_far])
            if not bytes([byte]).isalnum():
                return bytes(text), byte
            text.append(byte)
            so_far = hashed(so_far, byte)

    def number(self, m: tuple[int, int], old: int) -> int:
        if self.plain[m] <= self.change[m]:
            number = self.stream.count("numbers", *m)
        elif self.stream.flag("falls", *m):
            number = old - self.stream.count("changes", *m)
        else:
            number = old + self.stream.count("changes", *m)
        require(0 <= number < 10**15, "a name's number is out of range")
        self.plain[m] += 16 * number.bit_length() - self.plain[m] // 16
        self.change[m] += 16 * (abs(number - old).bit_length() + 1) - self.change[m] // 16
        return number

    def field(self, x: int, c: int) -> Field:
        field = self.fields[x]
        field.changed = 1 - self.stream.flag("same", x, c, field.changed)
        if field.changed:
            if not self.stream.flag("keeps", x, c):
                field.text, field.ending = self.spell(x, field.text)
                field.has_number = self.stream.flag("has_number", x, c)
            field.number = self.number((x, c), field.number) if field.has_number else 0
        return field

    def name(self) -> bytes:
        name = bytearray()
        i = changed = 0
        while True:
            field = self.field(min(i, PLACES - 1), changed)
            spelled = field.spelled()
            self.room -= len(spelled)
            require(self.room >= 0, "the names pass their size")
            name += spelled
            if field.ending == NEWLINE:
                return bytes(name[:-1])
            i, changed = i + 1, field.changed


def decode_names(data: bytes, count: int, names_size: int) -> tuple[list[Shape], list[bytes]]:
    model = Model(FlagStream(data), names_size)
    shapes, names = [], []
    for _ in range(count):
        shapes.append(model.shape())
        names.append(model.name())
    require(model.room == 0, "the names do not reach their size")
    model.stream.finish()
    return shapes, names
