"""bwz-index align, beside Bowtie and samtools."""

import functools
import gzip
import random
import textwrap

import pytest

from helpers import compress, read, run, shell, write


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGTacgt", "TGCAtgca"))


@functools.cache
def records():
    rng = random.Random(1)
    first = "".join(rng.choices("ACGT", k=9000))
    kin = "".join(rng.choice("ACGTNRY") if rng.random() < 0.01 else base for base in first[2000:7000])
    return {"one": first, "two": kin.lower(), "three": "NN" + "AC" * 70 + reverse_complement(first[:900]) + "ACGT" * 9,
            "4": "GATTACA"}


@functools.cache
def reads():
    """Some cross from one record into the next."""
    rng, joined, made = random.Random(2), "".join(records().values()), {}
    for number in range(1300):
        size = rng.choice([9, 12, 17, 24, 36, 50, 101, 300]) if number > 5 else number + 1
        start = rng.choice([rng.randrange(len(joined) - size), 9000 - rng.randrange(size + 2)])
        bases = list(joined[start:start + size])
        for _ in range(rng.randrange(5)):
            bases[rng.randrange(size)] = rng.choice("ACGTN")
        made[f"r{number}"] = rng.choice([str, reverse_complement])("".join(bases))
    return made


def fasta(sequences, width=60, end="\n"):
    return "".join(f">{name} more{end}{end.join(textwrap.wrap(bases, width))}{end}"
                   for name, bases in sequences.items()).encode()


def fastq(sequences):
    return "".join(f"@{name}\n{bases}\n+\n{('@+IJ' * 99)[:len(bases)]}\n" for name, bases in sequences.items()).encode()


def align(*arguments, **options):
    lines = run("bwz-index", "align", *arguments, **options).stdout.decode().splitlines()
    return [line.split("\t") for line in lines if not line.startswith("@")]


def places(rows):
    return sorted((row[0], int(row[1]) & 16, row[2], row[3]) for row in rows if not int(row[1]) & 4)


@pytest.fixture
def files():
    return write("ref.fa", fasta(records())), write("reads.fq", fastq(reads()))


@pytest.mark.parametrize("mismatches", "0123")
def test_all_places_are_bowties_and_the_first_is_a_best_one(files, mismatches):
    # Bowtie stops at the shortest reads, unless it is to allow 0 or 3.
    given = dict(list(reads().items())[3 * (mismatches in "12"):])
    write("reads.fq", fastq(given))
    shell(f"bowtie-build -q ref.fa ref; bowtie -v {mismatches} -a --sam --sam-nohead -x ref reads.fq >theirs")
    rows = align("-av", mismatches, *files)
    assert places(rows) == places(line.split("\t") for line in read("theirs").decode().splitlines())
    primary = [row for row in rows if not int(row[1]) & 256]
    assert [row[0] for row in primary] == list(given) and primary == align("-v", mismatches, *files)
    least = {row[0]: row[11] for row in primary if row[1] != "4"}
    assert len(least) > 100 and all(least[row[0]] <= row[11] for row in rows if row[1] != "4")


def test_samtools_sorts_it_and_finds_nothing_to_correct(files):
    result = shell("bwz-index align -qa ref.fa reads.fq >a.sam; samtools sort -o a.bam a.sam; samtools index a.bam;"
                   "samtools calmd a.bam ref.fa >/dev/null; samtools fastq a.sam 2>/dev/null")
    assert result.stderr == b"" and result.stdout.split() == [line if number % 4 != 1 else line.upper()
                                                              for number, line in enumerate(fastq(reads()).split())]


@pytest.mark.threads
def test_threads_and_the_form_of_the_files_change_nothing(files):
    write("reads.fq", read("reads.fq") * 3)
    expected = align("-a", "-v1", "-T1", *files)
    odd = b"\r\n" + fasta({"empty": "", **records(), "last": ""}, 7, "\r\n\r\n")[:-4]
    assert align("-a", "-v1", "-T3", write("odd.bwz", compress(odd)), "-",
                 input=gzip.compress(read("reads.fq"))) == expected
    from_fasta = align("-a", "-v1", "ref.fa", "-", input=fasta(reads(), 25) * 3)
    assert [row[:10] for row in from_fasta] == [row[:10] for row in expected] and from_fasta[9][10] == "*"


def test_wrapped_empty_and_ambiguous_reads(files):
    bases = records()["one"][100:140]
    given = f"@a\n{bases[:9]}\n{bases[9:]}\n+a\n{'I' * 30}\n{'@' * 10}\n\n@\n\n+\n\n@c\n{bases[:-1]}r\n+\n{'I' * 40}"
    rows = align("-v1", "ref.fa", "-", input=given.encode())
    assert [row[:4] for row in rows] == [["a", "0", "one", "101"], ["*", "4", "*", "0"], ["c", "0", "one", "101"]]
    assert rows[2][11:] == ["NM:i:1", f"MD:Z:39{bases[-1]}0"]


@pytest.mark.parametrize("record, line",
                         [(b"@b\nAC\n+\nI", 8), (b"@b\nAC\n+\nIII\n", 8), (b"@b\nAC\n@c\n", 7), (b"@b\nA1\n", 6),
                          (b"b\n", 5), (b"@b\nAC\n", 6), (b"@b\nAC\n+\nI\x01\n", 8)])
def test_a_malformed_read_gives_its_line(files, record, line):
    write("bad.fq", b"@a\nAC\n+\nII\n" + record)
    assert b"bad.fq: line %d: " % line in run("bwz-index", "align", "ref.fa", "bad.fq", status=1).stderr


@pytest.mark.parametrize("reference, cause",
                         [(b"ACGT\n", b"line 1: "), (b">a\nAC\n>a\nAC\n", b"line 3: another"), (b"", b"has no bases"),
                          (b">a\nAC\nA?\n", b"line 3: "), (b">\nAC\n", b"line 1: "),
                          (b">*\nAC\n", b"line 1: SAM forbids"), (b">=a\nAC\n", b"line 1: SAM forbids"),
                          (gzip.compress(b">a\nACGT\n", mtime=0)[:-5], b"gzip failed")])
def test_a_malformed_reference(reference, cause):
    assert b"ref: " + cause in run("bwz-index", "align", write("ref", reference), "/dev/null", status=1).stderr


def test_a_full_disk(files):
    with open("/dev/full", "wb") as full:
        assert b"No space" in run("bwz-index", "align", *files, stdout=full, status=1).stderr


def test_it_says_how_many_reads_aligned_and_takes_rna():
    write("rna.fa", b">m\nGCAUUGACCUAGUCAGGUACUGAUCCGUAAGC\n")
    result = run("bwz-index", "align", "rna.fa", "-", input=b">r\nTTGACCTAGTCAGG\n>s\nuugaccuagucagg\n>t\nAAAAAAAAAA\n")
    assert result.stderr == b"bwz-index: 2 of 3 reads aligned (66.67%)\n" and result.stdout.count(b"\tm\t4\t") == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_text_as_people_save_it(files, encoding, end):
    def saved(name, data):
        return write(name, data.decode().replace("\n", end).encode(encoding))

    assert align(*(saved(f"saved-{name}", read(name)) for name in files)) == align(*files)
    training, queries = saved("t", "\u00e9 wake\nwake wash\n".encode()), saved("q", "wake\n\n\u00e9\n".encode())
    assert run("bwz-index", "predict", training, queries).stdout == b"wash\n\nwake\n"
    transform = run("bwz-transform", "bwt", input=b"banana").stdout
    assert (run("bwz-index", "edit", saved("e", b"0 1\n0 0 41\n"), input=transform).stdout
            == run("bwz-transform", "bwt", input=b"Aanana").stdout)


@pytest.mark.unsanitized
def test_what_is_too_large_is_refused_by_a_limit(files):
    for line, cause in (("tr '\\0' A </dev/zero", b"line 2: too long"), (f"yes {'A' * 999}", b"the read is too long")):
        assert cause in shell(f"ulimit -v 2000000; ! (echo '>r'; {line}) | bwz-index align ref.fa -").stderr
    for command in ("align", "predict"):
        assert b"too large" in shell(f"truncate -s 17G big; ! bwz-index {command} big reads.fq").stderr
