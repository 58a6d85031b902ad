"""Editing a transform beside sorting it, and aligning beside Bowtie."""

import random
import re
from pathlib import Path

from measuring import MIB, Setup, Targets, best_of, peak_memory, shell, timed

READS, READ_LENGTH, ERROR_RATE = 200_000, 100, 0.0075


def longer_text(text: bytes, times: int) -> bytes:
    """Copies with the letters permuted, which are as English is to the sorter, and do not repeat each other."""
    letters = bytes(range(33, 127))
    return b"".join(text.translate(bytes.maketrans(letters, letters[7 * copy:] + letters[:7 * copy]))
                    for copy in range(times))


def editing(setup: Setup, targets: Targets) -> None:
    source = next((path for path in setup.files if path.suffix == ".txt"), setup.files[0])
    text, path = source.read_bytes()[:16 * MIB], setup.scratch / "text"
    figures = {}
    for name, content in (("ten", longer_text(text, 10)), ("periodic", (b"tomorrow " * 2 * MIB)[:len(text)]),
                          ("one", text)):
        path.write_bytes(content)
        figures[name] = [float(word) for word in shell(f"index_figures edit <{path}").split()]
    sort, mean, _ = figures["one"]
    targets.add(f"sorting 16 MiB of {source.name} ÷ a small edit", sort / mean, "≥", 2000, f"{mean * 1e6:.0f} µs")
    targets.add("an edit at ten times the size, time ÷ that", figures["ten"][1] / mean, "≤", 2)
    sort, _, slowest = figures["periodic"]
    targets.add("the slowest edit of a periodic text, time ÷ sorting it", slowest / sort, "≤", 3)
    shell(f"cd {setup.scratch}; bwz-transform bwt text >column; echo '9 1 41' >edits; echo '9 999999' >>edits")
    peak = peak_memory(f"MEASURE bwz-index edit {setup.scratch}/edits {setup.scratch}/column >/dev/null", setup.scratch)
    targets.add("editing, with one edit that sorts, bytes for each symbol", peak / len(text), "≤", 8)


def draw_reads(genomes: Path, path: Path) -> int:
    """Returns the number of bases that they are drawn from."""
    bases = re.sub(r">.*|\s", "", genomes.read_text()).upper()
    rng, complements = random.Random(1), str.maketrans("ACGT", "TGCA")
    with path.open("w") as file:
        for number in range(READS):
            read = list(bases[(start := rng.randrange(len(bases) - READ_LENGTH)):start + READ_LENGTH])
            at = -1.0
            while (at := at + 1 + rng.expovariate(ERROR_RATE)) < READ_LENGTH:
                read[int(at)] = rng.choice("ACGT".replace(read[int(at)], ""))
            strand = "".join(read) if number % 2 else "".join(reversed(read)).translate(complements)
            file.write(f"@r{number}\n{strand}\n+\n{'I' * READ_LENGTH}\n")
    return len(bases)


def aligning(setup: Setup, targets: Targets, genomes: Path) -> None:
    scratch, reads = setup.scratch, setup.scratch / "reads.fq"
    bases = draw_reads(genomes, reads)
    shell(f"bowtie-build -q --threads 2 {genomes} {scratch}/index >/dev/null")
    peer = timed(f"bowtie --quiet -v 2 -a -x {scratch}/index {reads}", target=scratch / "theirs")
    command = f"bwz-index align -a {genomes}"
    one, two, none = best_of(3 * setup.runs, lambda: timed(f"{command} -T1 {reads}"),
                             lambda: timed(f"{command} -T2 {reads}"),
                             lambda: timed(f"{command} /dev/null"))
    shell(f"test $({command} {reads} | grep -c NM:i:) = $(wc -l <{scratch}/theirs)")
    targets.add(f"aligning {READS:,} reads with `-v 2 -a`, indexing included, speed ÷ Bowtie's without", peer / one,
                "≥", 8,
                f"{one:.2f} s, of which indexing {none:.2f}")
    targets.add("the aligning itself, two threads' speed ÷ one's", (one - none) / (two - none), "≥", 1.7)
    peak = peak_memory(f"MEASURE {command} -T2 {reads} >/dev/null", scratch)
    targets.add("aligning, bytes for each base", peak / bases, "≤", 7)


def index(setup: Setup) -> None:
    targets = Targets("The index")
    editing(setup, targets)
    for genomes in [path for path in setup.files if path.suffix in (".fna", ".fa", ".fasta")][:1]:
        aligning(setup, targets, genomes)
    targets.print()
