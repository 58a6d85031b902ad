"""The part for predicted samples: decoding their errors."""

from choice_stream import ChoiceStream, rate
from choices import Vector, learn, score_of, zero_vectors
from layouts import Layout
from reading import require
from sample_predictor import Half


def read_escape(stream: ChoiceStream, v5: Vector) -> int:
    b = stream.choose([(v5, 8)])
    v = stream.raw(min(b + 1, 8))
    if b > 7:
        v += 256 * stream.raw(b - 7)
    return 2**b + v + 7 if v < 2**b else -(v + 7)


def decode_predicted(data: bytes, layout: Layout) -> list[int]:
    n, c, top = layout.n, layout.c, layout.top
    first_length = (n - n // 2 + c - 1) // c * c
    first, second = Half(layout, first_length), Half(layout, n - first_length)
    stream = ChoiceStream(data)
    vectors = zero_vectors()
    for i in range(first.length):
        gain = rate(2 * i)
        pending = []
        for half in (first, second):
            if i < half.length:
                prediction = half.predict(i)
                parts = [(vectors[key], gain) for key in prediction.vectors]
                pending.append((half, prediction, parts, score_of(parts)))
        for half, prediction, parts, score in pending:
            t, step = stream.choose_by(score)
            learn(parts, step)
            q = t - 7 if t < 15 else read_escape(stream, vectors["V5", ])
            k = prediction.k
            error = q * 2**k + stream.raw(k) - 2 ** (k - 1) if k else q
            sample = prediction.base + prediction.sign * error
            require(0 <= sample <= top, "a sample is out of range")
            half.add(i, prediction, sample)
    stream.finish()
    return first.samples() + second.samples()
