"""A choice of one token among 16, which the list coder and the models share."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import Any, Collection

from reading import clamp, require

# Its numbers are not wrapped: they are only ever added, so wrapping the score comes to the same.
Vector = list[int]
# A vector, and its rate.
Part = tuple[Vector, int]


def likelihood(score: int) -> int:
    v = clamp((score + 12288 + 2**15) % 2**16 - 2**15, 0, 16383)
    return ((1024 + v % 1024) * 2 ** (v // 1024)) >> 11


LIKELIHOODS = [likelihood(score) for score in range(2**16)]


def zero_vectors() -> dict[Any, Vector]:
    return defaultdict(lambda: [0] * 16)


def score_of(parts: list[Part]) -> Vector:
    return list(map(sum, zip(*[vector for vector, _ in parts])))


def learn(parts: list[Part], step: Vector) -> None:
    for j, change in enumerate(step):
        if change:
            for vector, rate in parts:
                vector[j] += change * rate


class Chooser(ABC):
    state: int
    dither = 0

    @abstractmethod
    def refill(self) -> None:
        """Takes the next word if the state is below 2^31."""

    def choose_by(self, score: Vector, ruled_out: Collection[int] = ()) -> tuple[int, Vector]:
        """Returns the token and the step."""
        like = [LIKELIHOODS[number % 2**16] for number in score]
        for j in ruled_out:
            like[j] = 0
        sums = [total if total < 65535 else 65535 for total in accumulate(like)]
        scale = 16368 * 65536 // max(sums[15], 16384)
        end = [(sums[j] * scale >> 16) + j + 1 for j in range(16)]

        slot = self.state % 16384
        t = bisect_right(end, slot)
        require(t < 16, "a slot belongs to no token")
        require(t not in ruled_out, "a token is ruled out")
        start = end[t - 1] if t else 0
        self.state = (end[t] - start) * (self.state // 16384) + slot - start
        self.refill()

        self.dither = (self.dither + 40503) % 65536
        offset = self.dither // 32
        step = [-((x + offset) // 2048) for x in like]
        step[t] += 16
        return t, step

    def choose(self, parts: list[Part], ruled_out: Collection[int] = ()) -> int:
        t, step = self.choose_by(score_of(parts), ruled_out)
        learn(parts, step)
        return t
