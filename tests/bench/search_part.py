"""Search beside ripgrep on zstd, and the transforms beside each other."""

import random
from collections.abc import Callable

from measuring import MIB, Setup, Targets, best_of, print_table, released, require_same, seconds, shell, timed

TEXTS = ("english.txt", "source.tar", "html.tar", "xml.tar")
TRANSFORMS = ("bwt", "rotation", "bijective", "st:2", "st:4", "st:6", "st:8", "twist:1", "twist:4")


def search(setup: Setup) -> None:
    files = [path for path in setup.files if path.name in TEXTS] or setup.files
    plain, out, runs = setup.scratch / "all", setup.scratch / "out", 3 * setup.runs
    # The marker stands in the middle of one block.
    shell(f"cat {' '.join(map(str, files))} >{plain}; echo Quux-marker1 |"
          f"dd of={plain} bs=1 seek=$(($(stat -c %s {plain}) * 3 / 8)) conv=notrunc status=none;"
          f"bwz -k {plain}; {released('bwz')} <{plain} >{plain}.old; zstd -9 -q {plain}")
    targets = Targets(f"Search in {plain.stat().st_size / 1e6:.0f} MB of text, warm cache")

    def time_of(command: str) -> Callable[[], float]:
        return lambda: timed(command, target=out, statuses=(0, 1))

    # An absent string costs most when nearly all of it is common.
    for what, flag, string in (("an absent string", "-F", "Xinformation"),
                               ("`--occurrences` of a common string", "--occurrences", "information.")):
        ours, old, peer, grep = best_of(runs, time_of(f"bwzgrep {flag} {string} {plain}.bwz"),
                                        time_of(f"{released('bwzgrep')} {flag} {string} {plain}.old"),
                                        time_of(f"rg -z -F -a -c {string} {plain}.zst"),
                                        time_of(f"grep -F -a -c {string} {plain}"))
        if flag == "-F":
            targets.add(f"{what}, speed ÷ 1.0.0", old / ours, "≥", 1)
        targets.add(f"{what}, speed ÷ `rg -z`", peer / ours, "≥", 5, f"{ours * 1e3:.0f} ms")
        targets.add(f"{what}, speed ÷ grep on the plain file", grep / ours, "≥", 1)
    shell(f"test $(bwzgrep --occurrences information. {plain}.bwz) = $(grep -Fao information. {plain} | wc -l)",
          statuses=(0,) if len(files) == len(TEXTS) else (0, 1))

    marker = int(shell(f"bwzgrep --offsets Quux-marker1 {plain}.bwz"))
    ours, block = best_of(runs, time_of(f"bwzgrep -a Quux-marker1 {plain}.bwz"),
                          time_of(f"bwzcat --range {marker}:1 {plain}.bwz"))
    targets.add("a string in one block, time ÷ decoding that block", ours / block, "≤", 1.3, f"{ours * 1e3:.0f} ms")
    for what, pattern in (("a string", "the"), ("a regex", "[a-z][0-9]")):
        ours, piped = best_of(setup.runs, time_of(f"bwzgrep -a {pattern} {plain}.bwz"),
                              lambda: seconds(lambda: shell(f"bwzcat {plain}.bwz | grep -a '{pattern}' >{out}2")))
        require_same(out, out.with_name("out2"))
        targets.add(f"{what} that matches everywhere, time ÷ `bwzcat \\| grep`", ours / piped, "≤", 1.15)
    ours, peer = best_of(setup.runs, time_of(f"bwzgrep -ac the {plain}.bwz"), time_of(f"rg -azc the {plain}.zst"))
    targets.add("counting the lines with a common word, time ÷ `rg -z`", ours / peer, "≤", 5, f"{ours * 1e3:.0f} ms")
    one_line_in_each_block(setup, targets)
    many_patterns(setup, targets)
    targets.print()


def one_line_in_each_block(setup: Setup, targets: Targets) -> None:
    path, block = setup.scratch / "marked", 32 * MIB
    text = bytearray((setup.scratch / "all").read_bytes())
    for at in range(min(block, len(text)) // 3, len(text) - 14, block):
        text[at:at + 14] = b" Quux-marker2 "
    path.write_bytes(text)
    shell(f"bwz -k {path}; zstd -9 -q {path}; cmp <(bwzgrep -a Quux-marker2 {path}.bwz) <(grep -a Quux-marker2 {path})")
    ours, peer = best_of(3 * setup.runs,
                         lambda: timed(f"bwzgrep -a Quux-marker2 {path}.bwz", target=setup.scratch / "out"),
                         lambda: timed(f"rg -az Quux-marker2 {path}.zst", target=setup.scratch / "out"))
    targets.add("a string with one line in every block, speed ÷ `rg -z`", peer / ours, "≥", 1, f"{ours * 1e3:.0f} ms")


def many_patterns(setup: Setup, targets: Targets) -> None:
    scratch, rng = setup.scratch, random.Random(1)
    text = (scratch / "all").read_bytes()[:16 * MIB]
    words = sorted({word for word in text.split() if len(word) > 8 and word.isalpha()})
    patterns = [word + b"q" for word in rng.choices(words, k=19900)] + rng.choices(words, k=100)
    (scratch / "patterns").write_bytes(b"\n".join(patterns) + b"\n")
    (scratch / "gz").mkdir()
    for number in range(1000):
        (scratch / "gz" / str(number)).write_bytes(text[number * 8000:][:8000])
    shell(f"cd {scratch}; cp -r gz bwz; gzip -r gz; bwz -r bwz")
    ours, peer = best_of(setup.runs, lambda: timed(f"bwzgrep -raFf {scratch}/patterns {scratch}/bwz", statuses=(0, 1)),
                         lambda: timed(f"rg -azFf {scratch}/patterns {scratch}/gz", statuses=(0, 1)))
    targets.add("20,000 strings in 1,000 small files, time ÷ `rg -z` on gzip", ours / peer, "≤", 2, f"{ours:.2f} s")


def transforms(setup: Setup) -> None:
    scratch, rows, worst = setup.scratch, [], (0.0, "")
    source = next((path for path in setup.files if path.suffix == ".txt"), setup.files[0])
    text, word, column, back = (scratch / name for name in ("text", "word", "column", "back"))
    text.write_bytes(source.read_bytes()[:16 * MIB])
    word.write_bytes((b"tomorrow " * 2 * MIB)[:text.stat().st_size])
    for name in TRANSFORMS:
        times = []
        for given in (text, word):
            *pair, unit = best_of(setup.runs, lambda: timed(f"bwz-transform {name}", given, column),
                                  lambda: timed(f"bwz-transform -d {name}", column, back),
                                  lambda: timed("bwz-transform bwt", text, scratch / "unit"))
            require_same(given, back)
            times += [time / unit for time in pair]
        worst = max(worst, (max(times), name))
        size = int(shell(f"bwz --transform {name} <{text} | wc -c"))
        rows.append([f"`{name}`", size // 1000, *(f"{time:.2f}" for time in times)])
    print_table("Transforms on 16 MiB; times ÷ `bwt` forwards on the text",
                ["transform", "text at `-6`, kB", "text, forwards", "inverse", "one word, forwards", "inverse"], rows)
    targets = Targets("Target for the transforms")
    targets.add("the slowest, time ÷ `bwt` forwards", worst[0], "≤", 5, worst[1])
    targets.print()
