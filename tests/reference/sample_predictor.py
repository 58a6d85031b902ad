"""Predicting the samples of one half of an image, and learning from them."""

from operator import mul
from typing import NamedTuple

from layouts import Layout
from mixing import Key, wrap32
from reading import clamp


class Prediction(NamedTuple):
    taps: list[int]
    p: int
    base: int
    sign: int
    k: int
    vectors: list[Key]


def size_class(x: int, m: int) -> int:
    b = (x // (2 * m)).bit_length()
    return m * b + (x >> b)


class Half:
    """S[-d] and E[-d] are the format's S(d) and E(d). Both open with zeros, for all before the half's start."""

    def __init__(self, layout: Layout, length: int) -> None:
        self.c, self.w, self.s, self.top = layout.c, layout.w, layout.s, layout.top
        self.length = length
        self.margin = layout.s + 3 * layout.w
        self.S, self.E = [0] * self.margin, [0] * self.margin
        self.weights = [[0] * 24 for _ in range(layout.c)]

    def samples(self) -> list[int]:
        return self.S[self.margin:]

    def taps(self) -> list[int]:
        S, E, c, w, s = self.S, self.E, self.c, self.w, self.s

        def R(f: int, *distances: int) -> list[int]:
            neighbours = S[-f - w] + S[-f - c]
            return [2 * S[-f - d] - neighbours for d in distances]

        def D(f: int) -> int:
            return S[-f - w] - S[-f - c]

        # All taps are treated alike, so their order does not matter.
        taps = [D(0), E[-c]] + R(0, w + c, w - c, 2 * c, 2 * w, w + 2 * c, w - 2 * c, 2 * w - c, 2 * w + c)
        if c == 1:
            taps += R(0, 3 * c, 3 * w, 2 * w - 2 * c, 2 * w + 2 * c, w - 3 * c, w + 3 * c)
        if s > 0:
            taps += [D(s), E[-s]] + R(s, 0, w + c, w - c, -c, -w) + R(0, s)
        if c > 1:
            for f in (1, 2):
                taps += [D(f), E[-f]] + R(f, 0, w + c, w - c, 2 * c, 2 * w)
        return taps

    def error_sizes(self) -> tuple[int, int, int]:
        """Returns near, far and beside."""
        E, c, w, s = self.E, self.c, self.w, self.s
        near = 3 * (abs(E[-c]) + abs(E[-w])) + 2 * (abs(E[-w + c]) + abs(E[-w - c]))
        far = sum([abs(E[-d]) for d in (2 * c, 3 * c, w - 3 * c, w - 2 * c, w + 2 * c, 2 * w - c, 2 * w, 2 * w + c)])
        if c > 1:
            return near, far, 2 * abs(E[-1]) + abs(E[-2])
        return near, far, abs(E[-s]) + abs(E[-s + w]) + abs(E[-s + 1]) if s > 0 else 0

    def predict(self, i: int) -> Prediction:
        S, c, w = self.S, self.c, self.w
        taps = self.taps()
        total = wrap32(sum(map(mul, [weight >> 4 for weight in self.weights[i % c]], taps)))
        above, left, corner = S[-w], S[-c], S[-w - c]
        p = clamp(8 * (above + left) + (total >> 9), 0, 16 * self.top)
        base = (p + 8) >> 4
        sign = -1 if p < 16 * base else 1
        near, far, beside = self.error_sizes()
        size = near + far + 2 * beside
        k = (size >> 7).bit_length()
        other = far if c == 1 and self.s == 0 else beside
        return Prediction(taps, p, base, sign, k, [
            ("V1", size_class(size, 4), min(k, 3), k == 0 and abs(p - 16 * base) > 3),
            ("V2", i % c, min(size_class(near >> k, 2), 20), min(size_class(other >> k, 2), 23)),
            ("V3", clamp((above - base) * sign >> k, -4, 4), clamp((left - base) * sign >> k, -4, 4),
             above == corner, left == corner, above == S[-w + c]),
            ("V4", min(base >> k, 8), min((self.top - base) >> k, 8), sign),
        ])

    def add(self, i: int, prediction: Prediction, sample: int) -> None:
        e = 16 * sample - prediction.p
        self.S.append(sample)
        self.E.append(clamp((e + 4) >> 3, -32767, 32767))
        if self.c > 1 or i % 4 == 0:
            taps = prediction.taps
            a = sum(abs(tap) for tap in taps)
            gain = 65536 * min(abs(e), 16 * (a + 4)) // (a * a // len(taps) + 256)
            if e < 0:
                gain = -gain
            self.weights[i % self.c] = [wrap32(weight + ((tap * gain + 512) >> 10))
                                        for weight, tap in zip(self.weights[i % self.c], taps)]
