"""A stream of choices, from docs/format-models.md."""

from typing import Collection

from choices import Chooser, Vector
from reading import Bytes, require

CHUNK = 65536


def rate(x: int) -> int:
    return 4 if x < 2**15 else 2 if x < 2**18 else 1


class ChoiceStream(Chooser):
    def __init__(self, data: bytes) -> None:
        self.source = Bytes(data)
        self.state = 2**31
        self.steps = 0

    def end_chunk(self) -> None:
        require(self.state == 2**31, "a chunk of choices ends in the wrong state")

    def begin_step(self) -> None:
        if self.steps % CHUNK == 0:
            self.end_chunk()
            self.state = int.from_bytes(self.source.take(8), "little")
        self.steps += 1

    def refill(self) -> None:
        if self.state < 2**31:
            self.state = self.state * 2**32 + self.source.u32()

    def choose_by(self, score: Vector, ruled_out: Collection[int] = ()) -> tuple[int, Vector]:
        self.begin_step()
        return super().choose_by(score, ruled_out)

    def raw(self, n: int) -> int:
        require(n <= 14, "a step has too many raw bits")
        self.begin_step()
        slot, u = self.state % 16384, 2 ** (14 - n)
        self.state = u * (self.state // 16384) + slot % u
        self.refill()
        return slot // u

    def finish(self) -> None:
        self.end_chunk()
        require(self.source.left() == 0, "a stream of choices has bytes after its last step")
