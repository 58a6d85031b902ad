"""The qualities of FASTQ records."""

from choice_stream import ChoiceStream, rate
from choices import zero_vectors
from reading import Bytes, require

BASE_CLASSES = {base: k % 4 for k, base in enumerate(b"ACGTacgt")}


class Read:
    """A record's own state, and its qualities so far."""

    def __init__(self, bases: bytes) -> None:
        self.bases = bases
        self.qualities = bytearray()
        self.q1 = self.q2 = self.q3 = self.quick = self.slow = self.unrest = self.classes = 0

    def next_contexts(self, at: int) -> list[int]:
        self.classes = (8 * self.classes + BASE_CLASSES.get(self.bases[at], 4)) % 512
        s = (at // 32).bit_length()
        place = min(16 * s + (at >> s), 63)
        return [
            64 * self.q1 + max(self.q2, self.q3),
            64 * place + self.slow // 16,
            64 * min(self.unrest // 4, 63) + self.quick // 4,
            8 * self.classes + self.q1 // 8,
            64 * self.q2 + self.q3,
        ]

    def add(self, value: int, q: int) -> None:
        if not self.qualities:
            self.quick, self.slow = 4 * q, 16 * q
        else:
            self.quick += q - self.quick // 4
            self.slow += q - self.slow // 16
            self.unrest += abs(q - self.q1) - self.unrest // 8
        self.q3, self.q2, self.q1 = self.q2, self.q1, q
        self.qualities.append(value)


class Model:
    def __init__(self, data: bytes) -> None:
        source = Bytes(data)
        self.values = values = source.take(source.byte() + 1)
        require(len(set(values)) == len(values), "a quality value is listed twice")
        self.levels = [64 * sum(other < value for other in values) // max(len(values), 64) for value in values]
        self.stream = ChoiceStream(source.take(source.left()))
        self.table = zero_vectors()

    def rank(self, contexts: list[int], gain: int) -> int:
        n = 0
        while True:
            token = self.stream.choose([(self.table[i, (context + 4099 * n) % 16384], gain)
                                        for i, context in enumerate(contexts)])
            require(15 * n + token < len(self.values), "a quality's rank is out of range")
            if token < 15:
                return 15 * n + token
            n += 1

    def decode_pair(self, pair: list[Read], bases_before: int) -> None:
        for at in range(max(len(read.bases) for read in pair)):
            for read in pair:
                if at < len(read.bases):
                    rank = self.rank(read.next_contexts(at), rate((bases_before + at) // 4))
                    read.add(self.values[rank], self.levels[rank])


def decode_qualities(data: bytes, bases: list[bytes]) -> list[bytes]:
    """Returns the qualities of each record, given its bases."""
    model = Model(data)
    reads = [Read(own) for own in bases]
    bases_before = 0
    for first in range(0, len(reads), 2):
        pair = reads[first:first + 2]
        model.decode_pair(pair, bases_before)
        bases_before += sum(len(read.bases) for read in pair)
    model.stream.finish()
    return [bytes(read.qualities) for read in reads]
