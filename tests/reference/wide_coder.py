"""The wide page coder, as its differences from the mixing coders."""

from collections import defaultdict

from coders import Page
from mixing import SQUASH, STRETCH, ArithmeticDecoder, Key, Mixer, Model, Node, Row, decode_runs, wrap32


def mix_wide(mixer: Mixer, weight_sets: list[Key], rows: list[Row]) -> int:
    inputs = [(mixer.counters[key], limit) for key, limit in rows]
    sets = [mixer.weight_sets[key] for key in weight_sets]
    s = [STRETCH[(counter.value >> 10) + 2048] for counter, _ in inputs]
    x = sum(wrap32(s[i] * (9000 + sum(weights.w[i] for weights in sets))) >> 8 for i in range(8)) >> 8
    p = SQUASH[max(-3071, min(x, 3071))]
    bit = mixer.decoder.bit(p)
    for weights in sets:
        weights.update(s, 65536 * bit - p, extra_rate=int(len(sets) == 3))
    target = 2**21 - 1 if bit else -(2**21)
    for counter, limit in inputs:
        distance = target - counter.value
        d = distance // 64 if distance >= 0 else -(-distance // 64)
        counter.value += (d * (131072 // (2 * counter.count + 5))) >> 10
        if counter.count < limit:
            counter.count += 1
    return bit


def fine(x: int) -> int:
    return x if x < 4 else 2 * x.bit_length() - 2 + (x >> (x.bit_length() - 2)) % 2


class WideModel(Model):
    def __init__(self, mixer: Mixer, tree: Node | int) -> None:
        super().__init__(mixer, tree)
        self.went: dict[tuple[int, int], int] = defaultdict(int)
        self.f2 = 1
        self.mean_age = 0

    def branch(self, node: Node, f: int, rows: list[Row]) -> int:
        d = node.number
        s1, s2, s3, s4, _, s6, s7, _, s9 = rows
        a0, a1 = (fine(min(self.runs - self.went[d, child], 3072)) for child in (0, 1))
        count2, count9 = self.mixer.counters[s2[0]].count, self.mixer.counters[s9[0]].count
        bit = mix_wide(self.mixer, [
            ("symbol", d, f),
            ("ages", min(a0, a1, 15), self.history[d] % 8, f),
            ("counts", min(count9, 3), count2.bit_length(), self.mean_age // 16),
        ], [s1, s2, (s3[0], 16), s4, (("sides", a0, a1, f, self.f2), 1023), s6, s7, s9])
        self.went[d, bit] = self.runs
        if bit != (self.second >= node.split):
            self.f2 = 0
        return bit

    def symbol(self) -> int:
        self.f2 = 1
        return super().symbol()

    def goes_on(self, g: int, rows: list[Row]) -> int:
        return mix_wide(self.mixer, [("length", g)], rows[:8])

    def length(self, c: int) -> int:
        length = super().length(c)
        self.mean_age += self.age(c) - self.mean_age // 8
        return length


def decode_wide(page: Page) -> bytearray:
    return decode_runs(page, Mixer(ArithmeticDecoder(page.data), 8), WideModel)
