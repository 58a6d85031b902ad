"""The part for BWIC: an image's samples, transformed, and given by their inversions."""

from flag_stream import FlagStream
from layouts import Layout
from reading import require
from transforms import invert_bwt_symbols


def read_counts(stream: FlagStream, n: int, top: int) -> list[int]:
    counts: list[int] = []
    x = total = 0
    while total < n:
        require(len(counts) <= top, "a sample is out of range")
        x = stream.count("counts", (x // 2).bit_length())
        counts.append(x)
        total += x
    require(total == n, "the samples' counts do not add up")
    return counts


def read_inversions(stream: FlagStream, n: int) -> list[int]:
    inversions: list[int] = []
    mean = 0
    while len(inversions) < n:
        g = min(mean // 2, 63)
        zeros = stream.count("zeros", g)
        require(len(inversions) + zeros <= n, "there are too many inversions")
        inversions += [0] * zeros
        if len(inversions) < n:
            v = stream.count("others", g) + 1
            inversions.append(v)
            mean += v.bit_length() - mean // 8
    return inversions


def column_of(counts: list[int], inversions: list[int]) -> list[int]:
    """Goes from the greatest symbol down, so that all the greater ones are in place."""
    column: list[int] = []
    end = len(inversions)
    for symbol in reversed(range(len(counts))):
        at = 0
        for inversion in inversions[end - counts[symbol]:end]:
            at += inversion
            require(at <= len(column), "an inversion passes the column's end")
            column.insert(at, symbol)
            at += 1
        end -= counts[symbol]
    return column


def scan_order(n: int, w: int) -> list[int]:
    return [place for x in range(w) for place in range(x, n, w)[::-1 if x % 2 else 1]]


def decode_bwic(data: bytes, layout: Layout) -> list[int]:
    n = layout.n
    stream = FlagStream(data)
    index = stream.count("index")
    require(1 <= index <= n, "the transform's index is out of range")
    counts = read_counts(stream, n, layout.top)
    inversions = read_inversions(stream, n)
    stream.finish()
    text = invert_bwt_symbols(column_of(counts, inversions), index)
    return [sample for _, sample in sorted(zip(scan_order(n, layout.w), text))]
