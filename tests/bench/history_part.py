"""Distant repeats, patches, flushes and dictionaries."""

import os
from functools import partial
from pathlib import Path

from measuring import KIB, MIB, Setup, Targets, best_of, peak_memory, print_table, require_same, shell, timed
from mount_part import drop_caches
from tree_part import GREP, time_in

WINDOW = 128 * MIB
WAYS = ("--long", "")


def cold_grep(archive: Path, mount: Path) -> float:
    shell(f"mkdir -p {mount}; bwzfs {archive} {mount}")
    drop_caches()
    time = time_in(GREP, mount)
    shell(f"bwzfs -u {mount}")
    return time


def versions(setup: Setup, tar: Path, targets: Targets) -> None:
    scratch = setup.scratch
    packed = [scratch / "long.bwz", scratch / "usual.bwz"]
    compress = best_of(setup.runs, *(partial(timed, f"bwz -T1 {way}", tar, out) for way, out in zip(WAYS, packed)))
    decompress = best_of(setup.runs, *(partial(timed, "bwz -dT1", out) for out in packed))
    timed("bwz -d", packed[0], scratch / "back")
    require_same(tar, scratch / "back")
    sizes = [out.stat().st_size for out in packed]
    peer = timed("zstd -12 --long=27", tar, scratch / "peer"), timed("zstd -d --long=27", scratch / "peer")
    print_table(f"all.tar, {tar.stat().st_size / 1e6:.0f} MB", ["tool", "size, MB", "compress, s", "decompress, s"],
                ([name, f"{size / 1e6:.1f}", f"{there:.1f}", f"{back:.1f}"] for name, size, there, back in
                 (*zip(("bwz --long", "bwz"), sizes, compress, decompress),
                  ("zstd -12 --long=27", (scratch / "peer").stat().st_size, *peer))))
    targets.add("all.tar, size ÷ without", sizes[0] / sizes[1], "≤", 0.26)
    targets.add("compression speed ÷ without", compress[1] / compress[0], "≥", 2.5)
    targets.add("decompression speed ÷ without", decompress[1] / decompress[0], "≥", 2.2)
    times = best_of(setup.runs, *(partial(timed, f"bwzgrep -a no-such-string {out}", statuses=(1,)) for out in packed))
    targets.add("an absent string, time ÷ without", times[0] / times[1], "≤", 1)
    if os.geteuid() == 0:
        times = best_of(setup.runs, *(partial(cold_grep, out, scratch / "mount") for out in packed))
        targets.add("cold `grep -r`, mounted, time ÷ without", times[0] / times[1], "≤", 1, f"{times[0]:.1f} s")
    usual = peak_memory(f"MEASURE bwz -T1 <{tar} >/dev/null", scratch), \
        peak_memory(f"MEASURE bwz -dT1 <{packed[1]} >/dev/null", scratch)
    for copies in (1, 10):
        stream = f"for _ in $(seq {copies}); do cat {tar}; done"
        used = peak_memory(f"{stream} | MEASURE bwz -T1 --long >{scratch}/many", scratch), \
            peak_memory(f"MEASURE bwz -dT1 <{scratch}/many >/dev/null", scratch)
        targets.add(f"memory beyond the usual ÷ the window, all.tar × {copies}",
                    max(a - b for a, b in zip(used, usual)) / WINDOW, "≤", 1.25)


def few_repeats(setup: Setup, targets: Targets) -> None:
    times, sizes, packed = [0.0, 0.0], [0, 0], [setup.scratch / "long.bwz", setup.scratch / "usual.bwz"]
    for path in setup.files:
        best = best_of(setup.runs, *(partial(timed, f"bwz -T1 {way}", path, out) for way, out in zip(WAYS, packed)))
        times = [total + time for total, time in zip(times, best)]
        sizes = [total + out.stat().st_size for total, out in zip(sizes, packed)]
    targets.add("the corpus, size ÷ without", sizes[0] / sizes[1], "≤", 1.005)
    targets.add("the corpus, time ÷ without", times[0] / times[1], "≤", 1.15)


def repeats(setup: Setup) -> None:
    targets = Targets("Distant repeats")
    few_repeats(setup, targets)
    if setup.samples:
        folder = setup.scratch / "versions"
        folder.symlink_to(setup.samples / "versions")
        versions(setup, folder / "all.tar", targets)
        ours, theirs = (int(shell(f"{tool} -qc --patch-from={folder}/old.tar {folder}/new.tar | wc -c"))
                        for tool in ("bwz", "zstd"))
        targets.add("a patch, size ÷ zstd's", ours / theirs, "≤", 0.4, f"{ours // 1000} and {theirs // 1000} kB")
    targets.print()


def figures(arguments: str) -> list[list[float]]:
    return [[float(word) for word in line.split()] for line in shell(f"piece_figures {arguments}").splitlines()]


def flushes(setup: Setup) -> None:
    targets, rows = Targets("Flushes and dictionaries"), []
    texts = [path for path in setup.files if path.suffix in (".txt", ".csv")] or setup.files[:1]
    samples = setup.scratch / "samples"
    if setup.samples:
        samples.symlink_to(setup.samples)
        texts.insert(0, samples / "trace.log")
    for step, limit in ((64, 1), (256, 0.8), (4 * KIB, 0.8), (64 * KIB, 0.95)):
        pairs = [figures(f"flush {path} 0 {step}") for path in texts]
        rows.append([step, *(f"{a[0] / 1e3:.0f}, {b[0] / 1e3:.0f}; {MIB / a[1] / 1e6:.0f}, {MIB / b[1] / 1e6:.0f}"
                             for a, b in pairs)])
        targets.add(f"every {step} bytes, the worst size ÷ zstd -3", max(a[0] / b[0] for a, b in pairs), "≤", limit)
        if limit == 0.8:
            quick = [figures(f"flush {path} 1 {step}") for path in texts]
            targets.add("its worst speed ÷ zstd -3", min(b[1] / a[1] for a, b in pairs), "≥", 0.1)
            targets.add("the same at level 1", min(b[1] / a[1] for a, b in quick), "≥", 0.2)
            targets.add("decompression speed ÷ compression speed", min(a[1] / a[2] for a, _ in pairs), "≥", 0.8)
    print_table("A MiB, flushed: kB of bwz and zstd -3; their MB/s", ["every", *(path.name for path in texts)], rows)
    targets.add("a context after 10 MiB of pieces, MiB", figures(f"memory {texts[0]} 10")[0][0] / MIB, "≤", 4)
    if setup.samples:
        ours, theirs, stream = figures(f"records {samples}/records.dict {samples}/records/*")
        targets.add("records, size ÷ zstd", ours[0] / theirs[0], "≤", 0.95,
                    f"{ours[0] / 1e3:.0f} and {theirs[0] / 1e3:.0f} kB, "
                    f"{1e3 * ours[1]:.0f} and {1e3 * theirs[1]:.0f} ms")
        targets.add("records, time ÷ one flushed stream", ours[1] / stream[1], "≤", 3)
    targets.print()
