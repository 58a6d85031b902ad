"""The list page coder."""

from itertools import product

from choices import Chooser, Vector, zero_vectors
from coders import CLASS, LENGTH_WEIGHT, RANK_WEIGHT, Page, State, add_run, priors, read_length
from reading import Bits, require

OCTAVE = [0, 1, 2, 3, 4, 4, 5, 5, 5, 6, 6, 6, 7, 7, 7, 7]
# The tables that start with priors, in the file's order, and their sizes.
PRIMED: dict[str, tuple[int, ...]] = {
    "R0": (), "L0": (), "R1": (8, 8), "R2": (16, 8), "R3": (16, 8), "L1": (4, 8, 8), "L2": (8, 16), "L3": (8, 8),
}

# A table's name, and then the indexes into it.
Key = tuple[str | int, ...]


class Choices(State, Chooser):
    """Choices from the state and the words at the end of a page."""


def first_vectors() -> dict[Key, Vector]:
    keys = [(name, *index) for name, size in PRIMED.items() for index in product(*map(range, size))]
    vectors: dict[Key, Vector] = zero_vectors()
    for key, prior in zip(keys, priors("format-list-priors.txt"), strict=True):
        vectors[key] = list(prior)
    return vectors


class Model:
    def __init__(self, choices: Choices, alphabet: list[int], first: int) -> None:
        self.choices = choices
        self.alphabet = set(alphabet)
        self.vectors = first_vectors()
        self.last = first
        self.others = [(first + i) % 256 for i in range(1, 16)]
        self.late, self.own, self.own_slow = ([0] * 256 for _ in range(3))
        self.after = [[0] * 256 for _ in range(256)]
        self.before = self.rank1 = self.rank2 = self.length1 = self.length2 = 0
        self.mean_rank = self.mean_length = self.slow_length = 0

    def rank(self) -> int:
        vectors, after = self.vectors, self.after[self.last]
        candidates = self.others + [self.last]
        late_part = [self.late[c] for c in self.others] + [0]
        after_part = [after[c] for c in candidates]
        t = self.choices.choose([
            (vectors["R0", ], 4),
            (vectors["R1", OCTAVE[self.rank1], OCTAVE[self.rank2]], 1),
            (vectors["R2", self.mean_rank // 16, self.mean_length // 32], 1),
            (vectors["R3", self.rank1, OCTAVE[self.length1]], 1),
            (late_part, 8),
            (after_part, 8),
        ])
        for c, number in zip(self.others, late_part):
            self.late[c] = number
        for c, number in zip(candidates, after_part):
            after[c] = number
        return t

    def unlisted_symbol(self) -> int:
        vectors, last = self.vectors, self.last
        groups = {c // 16 for c in self.alphabet}
        high = self.choices.choose([(vectors["H0", ], 4), (vectors["H1", last], 4)],
                                   [j for j in range(16) if j not in groups])
        possible = self.alphabet - {last, *self.others}
        low = self.choices.choose([(vectors["W0", high], 4), (vectors["W1", last, high], 4)],
                                  [j for j in range(16) if 16 * high + j not in possible])
        return 16 * high + low

    def symbol(self) -> int:
        t = self.rank()
        if t < 15:
            c = self.others.pop(t)
        else:
            c = self.unlisted_symbol()
            self.others.pop()
        self.others.insert(0, self.last)
        self.before, self.last = self.last, c
        self.rank2, self.rank1 = self.rank1, t
        self.mean_rank += RANK_WEIGHT[t] - self.mean_rank // 4
        return c

    def length_token(self, c: int) -> int:
        vectors = self.vectors
        t = self.choices.choose([
            (vectors["L0", ], 2),
            (vectors["L1", CLASS[self.rank1], self.own[c] // 16, self.mean_length // 32], 2),
            (vectors["L2", self.own_slow[c] // 32, self.slow_length // 64], 2),
            (vectors["L3", OCTAVE[self.length1], OCTAVE[self.length2]], 1),
            (vectors["L4", c], 2),
            (vectors["L5", (256 * c + self.before) * 0x9E3779B1 % 2**32 >> 22], 2),
        ])
        w = LENGTH_WEIGHT[t]
        self.own[c] = self.own[c] // 2 + w
        self.own_slow[c] += w // 2 - self.own_slow[c] // 8
        self.mean_length += w - self.mean_length // 4
        self.slow_length += w - self.slow_length // 16
        self.length2, self.length1 = self.length1, t
        return t


def decode_list(page: Page) -> bytearray:
    stream = Bits(page.data)
    first = stream.bits(8)
    choices = Choices(page.data)
    model = Model(choices, page.alphabet, first)
    symbols = bytearray()
    while len(symbols) < page.length:
        c = model.symbol() if symbols else first
        require(c in model.alphabet, "a symbol is not in the page's alphabet")
        add_run(symbols, page, c, read_length(stream, model.length_token(c)))
    choices.finish(stream)
    return symbols
