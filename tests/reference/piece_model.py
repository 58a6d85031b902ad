"""The history and the model of a run, from docs/format-pieces.md."""

from collections import defaultdict

from piece_interval import Interval
from reading import clamp

QUICK, FULL = 1, 2
LENGTH_STEPS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 96, 512)

Vector = list[int]


def zeros() -> Vector:
    return [0] * 16


def add(a: Vector, b: Vector) -> Vector:
    return [clamp(x + y, -32768, 32767) for x, y in zip(a, b)]


def likelihoods(score: Vector) -> list[int]:
    greatest = max(score)
    levels = (12288 - min(greatest - x, 12288) for x in score)
    return [((1024 + v % 1024) * 2 ** (v // 1024) >> 11) + 1 for v in levels]


def surprise_of(like: list[int], token: int) -> Vector:
    scale = 32767 * 4096 // sum(like)
    surprise = [-(16 * x * scale // 65536) for x in like]
    surprise[token] += 32767
    return surprise


def teach(vector: Vector, surprise: Vector, rate: int) -> None:
    vector[:] = add(vector, [(x * rate + 16384) >> 15 for x in surprise])


class Model:
    """A method's `known` is what it learns, or else the interval from which it decodes."""

    def __init__(self, coder: int) -> None:
        self.is_full = coder == FULL
        self.trusted, self.settled = (12, 16) if self.is_full else (6, 6)
        self.history = bytearray(16)
        self.hashed: dict[int, Vector] = defaultdict(zeros)
        self.by_last: dict[tuple[int, int], Vector] = defaultdict(zeros)
        self.by_guess: dict[tuple[int, int, int], Vector] = defaultdict(zeros)
        self.doubts: dict[tuple[int, int], int] = defaultdict(int)
        self.places = [0] * 65536
        self.match = self.length = self.misses = self.candidate = 0

    def learn(self, content: bytes) -> bytes:
        return bytes(self.byte(byte) for byte in content)

    def decode(self, data: bytes, size: int) -> bytes:
        interval = Interval(data)
        return bytes(self.byte(interval) for _ in range(size))

    def context(self, k: int) -> int:
        x = int.from_bytes(self.history[-k:], "little")
        return (x + k) * 0x9E3779B97F4A7C15 % 2**64 >> 48

    def byte(self, known: int | Interval) -> int:
        guess = self.history[self.match] if self.match else 256
        state = sum(self.length >= step for step in LENGTH_STEPS)
        state += 16 * sum(self.misses % m != 0 for m in (256, 16, 4))
        if self.length < self.trusted:
            byte = self.halves(known, state, guess)
        elif self.flag(known, state, guess):
            byte = guess
        else:
            byte = self.halves(known, 0, guess)
        self.append(byte, guess)
        return byte

    def flag(self, known: int | Interval, state: int, guess: int) -> bool:
        d = self.doubts[state, guess % 64]
        doubt = (d + 8192) % 65536
        is_guess = known.flag(doubt) if isinstance(known, Interval) else known == guess
        d += -((doubt + 31) // 32) if is_guess else (65535 - doubt) // 32
        self.doubts[state, guess % 64] = d % 65536
        return is_guess

    def halves(self, known: int | Interval, state: int, guess: int) -> int:
        high = self.half(known, state, 0, 0, guess // 16)
        return 16 * high + self.half(known, state, 1, 1 + high, guess % 16 if guess // 16 == high else 16)

    def half(self, known: int | Interval, state: int, h: int, at: int, g: int) -> int:
        guessed = self.by_guess[state, h, g]
        near = self.hashed[self.context(2 if self.is_full else 3) // 2 + at]
        score = add(guessed, [2048 * (j == g) for j in range(16)])
        if self.is_full:
            last, far = self.by_last[self.history[-1], at], self.hashed[self.context(4) // 2 + at]
            score = add(add(score, last), add(near, far))
            lessons = [(guessed, 64), (near, 440), (last, 200), (far, 440)]
        else:
            score = add(score, near)
            lessons = [(guessed, 64), (near, 768)]
        like = likelihoods(score)
        token = known.half(like) if isinstance(known, Interval) else divmod(known, 16)[h]
        surprise = surprise_of(like, token)
        for vector, rate in lessons:
            teach(vector, surprise, rate)
        return token

    def append(self, byte: int, guess: int) -> None:
        self.history.append(byte)
        n = len(self.history)
        self.length = self.length + 1 if byte == guess else 0
        self.misses = (2 * self.misses + (byte != guess)) % 256
        if self.match:
            self.match += 1
        if self.length < self.settled:
            equal = 0
            while equal < 16 and self.history[self.candidate + 15 - equal] == self.history[n - 1 - equal]:
                equal += 1
            if equal > max(self.length, 4):
                self.match, self.length, self.misses = self.candidate + 16, equal, 0
        slot = self.context(4)
        self.candidate, self.places[slot] = self.places[slot], n - 15
