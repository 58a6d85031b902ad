"""Threads, memory, start-up, and inputs that are hard for a sorter."""

import random
from collections.abc import Iterator

from measuring import KIB, MIB, Setup, Targets, best_of, peak_memory, require_same, seconds, shell, timed


def serial_share(speedup: float) -> str:
    """By Amdahl's law, so it includes the work that sharing adds."""
    return f"as if {max(2 / speedup - 1, 0):.0%} were serial"


def threads(setup: Setup, targets: Targets) -> None:
    scratch, files = setup.scratch, " ".join(map(str, setup.files))
    shell(f"cat {files} >{scratch}/all")
    for what, script in (("compression", "cat {0}/all | bwz -T{1} >{0}/all{1}.bwz"),
                         ("decompression", "cat {0}/all{1}.bwz | bwz -dT{1} >/dev/null")):
        one, two = best_of(setup.runs, *(lambda n=n: seconds(lambda: shell(script.format(scratch, n)))
                                         for n in (1, 2)))
        targets.add(f"`-T2` ÷ `-T1`, {what} speed, one piped stream", one / two, "≥", 1.8, serial_share(one / two))
    require_same(scratch / "all1.bwz", scratch / "all2.bwz")
    shell(f"bwz -dT2 <{scratch}/all2.bwz | cmp - {scratch}/all")

    largest = max(setup.files, key=lambda path: (path.suffix == ".txt", path.stat().st_size))
    for what, flags, source, target in (("compression", "", largest, scratch / "one.bwz"),
                                        ("decompression", "-d", scratch / "one.bwz", None)):
        one, two = best_of(setup.runs, *(lambda n=n: timed(f"bwz -T{n} {flags}", source, target) for n in (1, 2)))
        targets.add(f"`-T2` ÷ `-T1`, {what} speed, one block", one / two, "≥", 1.5, serial_share(one / two))


def memory(setup: Setup, targets: Targets) -> None:
    scratch = setup.scratch
    for count, copies in ((1, 1), (2, 1), (2, 10)):
        allowed = count * (7 * 32 + 16) * MIB
        stream = f"for _ in $(seq {copies}); do cat {scratch}/all; done"
        used = max(peak_memory(f"{stream} | MEASURE bwz -T{count} >{scratch}/long.bwz", scratch),
                   peak_memory(f"MEASURE bwz -dT{count} <{scratch}/long.bwz | cmp - <({stream})", scratch))
        targets.add(f"peak memory ÷ (7 × block + 16 MiB) a thread, `-T{count}`, corpus × {copies}",
                    used / allowed, "≤", 1, f"{used // MIB} MiB")


def full_blocks(setup: Setup, targets: Targets) -> None:
    scratch = setup.scratch
    for level, mebibytes in ((7, 48), (8, 64), (9, 128)):
        stream = f"{{ while cat {scratch}/all; do :; done || :; }} | head -c {mebibytes + 1}M"
        shell(f"{stream} >{scratch}/block")
        used = (peak_memory(f"MEASURE bwz -T1 -{level} <{scratch}/block >{scratch}/block.bwz", scratch),
                peak_memory(f"MEASURE bwz -dT1 <{scratch}/block.bwz | cmp - {scratch}/block", scratch))
        targets.add(f"peak memory ÷ (7 × block + 16 MiB), `-{level}`, a full block of {mebibytes} MiB",
                    max(used) / ((7 * mebibytes + 16) * MIB), "≤", 1, f"{used[0] // MIB} and {used[1] // MIB} MiB")


def hard_inputs(size: int) -> Iterator[tuple[str, bytes]]:
    rng = random.Random(1)
    shorter, fibonacci = b"a", b"ab"
    while len(fibonacci) < size:
        shorter, fibonacci = fibonacci, fibonacci + shorter
    noise = rng.randbytes(size)
    yield "one byte", b"a" * size
    yield "abab", b"ab" * (size // 2)
    yield "Fibonacci word", fibonacci[:size]
    yield "a random MiB repeated", noise[:MIB] * (size // MIB)
    yield "random data twice", noise[:size // 2] * 2
    yield "2 random symbols", noise.translate(bytes(i % 2 for i in range(256)))
    seven_bits = noise.translate(bytes(i % 128 for i in range(256)))
    yield "128 random symbols", seven_bits
    yield "128 random symbols twice", seven_bits[:size // 2] * 2
    zigzag = bytearray(noise.translate(bytes(i % 96 for i in range(256))))
    zigzag[::2] = noise[::2].translate(bytes(128 + i % 96 for i in range(256)))
    yield "random, high and low in turn", bytes(zigzag)


def awkward(setup: Setup, targets: Targets) -> None:
    scratch = setup.scratch
    text = next((path for path in setup.files if path.suffix == ".txt"), setup.files[0])
    size, hard = text.stat().st_size, scratch / "hard"

    def ratios() -> list[float]:
        """Compression and decompression time, relative to the text's."""
        times = best_of(setup.runs, lambda: timed("bwz -T1", hard, scratch / "hard.bwz"),
                        lambda: timed("bwz -T1", text, scratch / "text.bwz"),
                        lambda: timed("bwz -dT1", scratch / "hard.bwz"),
                        lambda: timed("bwz -dT1", scratch / "text.bwz"))
        shell(f"bwzcat {scratch}/hard.bwz | cmp - {hard}")
        return [times[0] / times[1], times[2] / times[3]]

    hard.write_bytes(random.Random(2).randbytes(size))
    targets.add("random data, compression speed ÷ text", 1 / ratios()[0], "≥", 5)
    targets.add("random data, growth in %", 100 * ((scratch / "hard.bwz").stat().st_size / size - 1), "≤", 0.01)
    results = []
    for name, data in hard_inputs(size):
        hard.write_bytes(data)
        results.append((ratios(), name))
    for way, what in enumerate(("compression", "decompression")):
        ratio, name = max((pair[way], name) for pair, name in results)
        targets.add(f"slowest of {len(results)} hard inputs, {what} time ÷ text", ratio, "≤", 2, name)

    hard.write_bytes(text.read_bytes()[:KIB])
    shell(f"bwz -kf {hard}; gzip -kf {hard}")
    for what, ours, theirs in (("compression", f"-c {hard}", f"-c {hard}"),
                               ("decompression", f"-dc {hard}.bwz", f"-dc {hard}.gz")):
        times = best_of(100 * setup.runs, lambda: timed(f"bwz {ours}"), lambda: timed(f"gzip {theirs}"))
        targets.add(f"a 1 KiB file, {what} time ÷ gzip", times[0] / times[1], "≤", 2)


def limits(setup: Setup) -> None:
    targets = Targets("Threads, memory and hard inputs, default level")
    for part in (threads, memory, full_blocks, awkward):
        part(setup, targets)
    targets.print()
