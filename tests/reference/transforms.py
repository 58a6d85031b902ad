"""The inverse transforms of docs/transforms.md. Each takes the column and cursor 0."""

from collections import defaultdict
from functools import partial
from itertools import groupby
from typing import Callable

from reading import require

BWT = 0


def lf_mapping(column: bytes | list[int]) -> list[int]:
    mapping = [0] * len(column)
    for first, last in enumerate(sorted(range(len(column)), key=column.__getitem__)):
        mapping[last] = first
    return mapping


def invert_bwt_symbols(column: bytes | list[int], cursor: int) -> list[int]:
    end_mark = -1
    full = [*column[:cursor], end_mark, *column[cursor:]]
    mapping = lf_mapping(full)
    backwards = []
    row = 0
    for _ in column:
        require(full[row] != end_mark, "the column is not a transform")
        backwards.append(full[row])
        row = mapping[row]
    return backwards[::-1]


def invert_bwt(column: bytes, cursor: int) -> bytes:
    return bytes(invert_bwt_symbols(column, cursor))


def invert_rotation(column: bytes, cursor: int) -> bytes:
    mapping = lf_mapping(column)
    backwards = bytearray()
    row = cursor - 1
    for _ in column:
        backwards.append(column[row])
        row = mapping[row]
    return bytes(backwards[::-1])


def invert_bijective(column: bytes, cursor: int) -> bytes:
    require(cursor == 1, "the bijective transform has an index")
    mapping = lf_mapping(column)
    visited = [False] * len(column)
    backwards = bytearray()
    for row in range(len(column)):
        while not visited[row]:
            visited[row] = True
            backwards.append(column[row])
            row = mapping[row]
    return bytes(backwards[::-1])


def longer_prefixes(column: bytes, prefixes: list[bytes]) -> list[bytes]:
    return sorted(bytes([last]) + prefix for last, prefix in zip(column, prefixes))


def invert_st(column: bytes, cursor: int, k: int) -> bytes:
    contexts = [b""] * len(column)
    for _ in range(k):
        contexts = longer_prefixes(column, contexts)
    unvisited = defaultdict(list)
    for row, context in enumerate(contexts):
        unvisited[context].append(row)
    backwards = bytearray()
    row = cursor - 1
    for _ in column:
        backwards.append(column[row])
        rows = unvisited[bytes([column[row]]) + contexts[row][:k - 1]]
        require(bool(rows), "the column is not a transform")
        row = rows.pop()
    return bytes(backwards[::-1])


def twisted_rows(prefixes: list[bytes], twists: int) -> list[int]:
    """Returns, for each row after the twists, which of the sorted rows it is."""
    rows = list(range(len(prefixes)))
    for j in range(1, twists + 1):
        groups = [list(group) for _, group in groupby(rows, key=lambda row: prefixes[row][:j])]
        for group in groups[::2]:
            group.reverse()
        rows = [row for group in groups for row in group]
    return rows


def invert_twist(column: bytes, cursor: int, k: int) -> bytes:
    prefixes = [b""] * len(column)
    rows = list(range(len(column)))
    for j in range(1, k + 1):
        prefixes = longer_prefixes(column, [prefixes[row] for row in rows])
        rows = twisted_rows(prefixes, j)
    untwisted = bytes(last for _, last in sorted(zip(rows, column)))
    return invert_rotation(untwisted, rows[cursor - 1] + 1)


INVERSES: dict[int, Callable[[bytes, int], bytes]] = {
    BWT: invert_bwt,
    1: invert_rotation,
    2: invert_bijective,
    **{16 + k: partial(invert_st, k=k) for k in range(1, 9)},
    **{32 + k: partial(invert_twist, k=k) for k in range(1, 5)},
}
