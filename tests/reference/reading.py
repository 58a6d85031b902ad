"""The conventions of docs/format.md: errors, checks, bytes and bit streams."""

import xxhash


class Corrupt(Exception):
    """The data breaks a rule of the format."""


class Fault(Corrupt):
    """Something fails its check or is cut short, which in a log may be a torn write."""


class Unsupported(Exception):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} needs a newer version")


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise Corrupt(cause)


def verify(found: int, expected: int, what: str) -> None:
    if found != expected:
        raise Fault(f"{what} fails its check")


def hash64(data: bytes, seed: int = 0) -> int:
    return xxhash.xxh3_64_intdigest(data, seed=seed)


def check(data: bytes, seed: int = 0) -> int:
    return hash64(data, seed) % 2**32


def clamp(x: int, low: int, high: int) -> int:
    return low if x < low else high if x > high else x


def to_signed(g: int) -> int:
    return g // 2 if g % 2 == 0 else -(g + 1) // 2


class Bytes:
    def __init__(self, data: bytes, position: int = 0) -> None:
        self.data = data
        self.position = position

    def left(self) -> int:
        return len(self.data) - self.position

    def since(self, start: int) -> bytes:
        return self.data[start:self.position]

    def take(self, size: int) -> bytes:
        if size > self.left():
            raise Fault("the data is cut short")
        self.position += size
        return self.since(self.position - size)

    def sized(self) -> bytes:
        return self.take(self.varint())

    def byte(self) -> int:
        return self.take(1)[0]

    def peek(self) -> int:
        return Bytes(self.data, self.position).byte()

    def u32(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def varint(self) -> int:
        value = 0
        for i in range(9):
            byte = self.byte()
            value += byte % 128 << 7 * i
            if byte < 128:
                if byte == 0 and i > 0:
                    raise Fault("a varint is not as short as possible")
                return value
        raise Fault("a varint has more than 9 bytes")


class Bits:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def bytes_used(self) -> int:
        return (self.position + 7) // 8

    def bit(self) -> int:
        index, shift = divmod(self.position, 8)
        require(index < len(self.data), "a bit stream is cut short")
        self.position += 1
        return self.data[index] >> shift & 1

    def bits(self, n: int) -> int:
        return sum(self.bit() << i for i in range(n))

    def gamma(self) -> int:
        k = 0
        while not self.bit():
            k += 1
            require(k < 32, "a gamma code is too long")
        return 2**k + self.bits(k) - 1

    def signed(self) -> int:
        return to_signed(self.gamma())

    def below(self, m: int) -> int:
        w = m.bit_length() - 1
        s = 2 ** (w + 1) - m
        v = self.bits(w)
        return v if v < s else 2 * v + self.bit() - s
