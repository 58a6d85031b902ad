"""bwz-index predict."""

import collections
import itertools
import math
import random
import subprocess

import pytest

from helpers import compress, run, write

TRAINING = b"wake wash eat work\r\nwake eat work rest\n\nwash eat work rest\nwake\twash  eat play\nalone\n"


def predict(queries, *flags, training=TRAINING):
    return run("bwz-index", "predict", *flags, write("t", training), input=queries).stdout.decode().split("\n")[:-1]


@pytest.mark.parametrize("method", ["blend", "subseq"])
def test_one_line_for_each_query(method):
    queries = b"wash eat\n\nnever seen\nwork\nalone\nwake what eat\neat work"
    assert predict(queries, "--method", method) == ["work", "", "", "rest", "", "work", "rest"]
    assert predict(b"wash eat\n", "--method", method, "--top=9")[0].split()[0] == "work"
    assert {"work", "play"} <= set(predict(b"wash eat\n", "--method", method, "--top=3",
                                           training=compress(TRAINING))[0].split())
    assert predict(b"a b\n", "--method", method, training=b"") == [""]


@pytest.mark.parametrize("method", ["blend", "subseq"])
def test_new_never_answers_from_the_query(method):
    training = b"a b a b a c\n" * 3
    assert predict(b"a b\n", "--method", method, training=training) == ["a"]
    assert predict(b"a b\n", "--method", method, "--new", "--top=3", training=training) == ["c"]


def test_a_long_context_decides_where_order_is_strict():
    rng = random.Random(1)
    cycle = [str(rng.randrange(4)) for _ in range(40)] * 2
    training = "".join(" ".join(cycle[start:start + 20]) + "\n" for start in range(40)).encode()
    queries = "".join(" ".join(cycle[start:start + 8]) + "\n" for start in range(40)).encode()
    assert predict(queries, training=training) == cycle[8:48]


def subseq_scores(sequences, query):
    """The published method, by looking at every place. Gives up where the order of the places would matter."""
    scores, used = collections.Counter(), set()
    for size in range(len(query), 1, -1):
        count = 0
        for errors in range(3 if size > 2 else 2):
            found = set()
            for wild, (number, sequence) in itertools.product(itertools.combinations(range(size), errors),
                                                              enumerate(sequences)):
                pattern = list(itertools.dropwhile(lambda item: item is None,
                                                   [None if i in wild else item
                                                    for i, item in enumerate(query[-size:])]))
                found |= {(number, end) for end in range(len(pattern), len(sequence))
                          if all(item in (None, sequence[end - len(pattern) + i]) for i, item in enumerate(pattern))}
            found -= used
            if any((number, end + 1) in found for number, end in found):
                return None
            for number, end in found:
                used |= {(number, end), (number, end + 1)}
                for distance, item in enumerate(sequences[number][end:end + 2], 1):
                    scores[item] += math.log((1 if errors else size / len(query)) + (2 - errors) / 2 + 1 + 1 / distance)
            if (count := count + len(found)) > 10:
                return scores
    return scores


def test_subseq_is_the_published_method():
    rng = random.Random(2)
    words = [str(number) for number in range(14)]
    sequences = [rng.sample(words, 6) for _ in range(45)]
    queries = [rng.sample(words, rng.randint(2, 5)) for _ in range(120)]
    training, asked = ("".join(" ".join(line) + "\n" for line in lines).encode() for lines in (sequences, queries))
    compared = 0
    for query, answer in zip(queries, predict(asked, "--method=subseq", "--top=99", training=training), strict=True):
        if (scores := subseq_scores(sequences, query)) is not None:
            compared += 1
            assert [round(scores[item], 6)
                    for item in answer.split()] == sorted((round(s, 6) for s in scores.values()), reverse=True)
    assert compared > 15


def test_each_answer_comes_before_the_next_query():
    with subprocess.Popen(["bwz-index", "predict", write("t", TRAINING)], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        for query, answer in ((b"work\n", b"rest\n"), (b"wake wash\n", b"eat\n")):
            process.stdin.write(query)
            process.stdin.flush()
            assert process.stdout.readline() == answer
