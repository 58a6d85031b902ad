"""Reads beside CRAM, and images beside JPEG 2000."""

from functools import partial
from pathlib import Path

from measuring import Setup, Targets, best_of, print_table, released, require_same, shell, timed

MEDICAL = ("ct.pgm", "mr.pgm", "radiograph.pgm")


def size_of(command: str, path: Path) -> int:
    return int(shell(f"{command} <{path} | wc -c"))


def reads(setup: Setup, folder: Path, targets: Targets) -> None:
    fastq, lines, scratch = folder / "bee.fastq", folder / "bee.txt", setup.scratch
    shell(f"samtools import -0 {fastq} -O cram,version=3.1,archive -o {scratch}/cram")
    cram = (scratch / "cram").stat().st_size
    for level, limit in (("-6", 1.02), ("-9", 0.97)):
        size = size_of(f"bwz {level}", fastq)
        targets.add(f"bee.fastq at `{level}`, size ÷ CRAM 3.1", size / cram, "≤", limit, f"{size // 1000} kB")
    for way, source, target in (("", fastq, scratch / "packed"), ("-d", scratch / "packed", scratch / "back")):
        ours, old = best_of(setup.runs, partial(timed, f"bwz -T1 {way}", source, target),
                            partial(timed, f"{released('bwz')} -T1 {way}", scratch / "old" if way else source,
                                    scratch / ("old-back" if way else "old")))
        targets.add(f"bee.fastq, {'de' * bool(way)}compression speed ÷ 1.0.0", old / ours, "≥", 0.7,
                    f"{fastq.stat().st_size / ours / 1e6:.0f} MB/s")
    require_same(fastq, scratch / "back")
    bases = len(lines.read_bytes().replace(b"\n", b""))
    targets.add("bee.txt with `--reorder -9`, bits a base", 8 * size_of("bwz --reorder -9", lines) / bases, "≤", 0.55)


def images(setup: Setup, folder: Path, targets: Targets) -> None:
    scratch, sizes, times = setup.scratch, {}, [0.0] * 4
    commands = ("bwz", "bwz -9", "bwz --model bwic", "bwz -9 --model plain")
    for path in sorted(folder.glob("*.p?m")):
        peer, packed, back = scratch / "a.j2k", scratch / "a.bwz", scratch / f"back{path.suffix}"
        found = best_of(3 * setup.runs if path.name in MEDICAL else 1,
                        partial(timed, f"opj_compress -i {path} -o {peer}"),
                        partial(timed, "bwz -T1", path, packed), partial(timed, f"opj_decompress -i {peer} -o {back}"),
                        partial(timed, "bwz -T1 -d", packed, back))
        require_same(path, back)
        times = [total + time * (path.name in MEDICAL) for total, time in zip(times, found)]
        sizes[path.name] = [peer.stat().st_size, *(size_of(command, path) for command in commands)]
    print_table("Images, in kB", ["file", "JPEG 2000", *(f"`{command}`" for command in commands)],
                ([name, *(size // 1000 for size in row)] for name, row in sizes.items()))
    photographs = [name for name in sizes if name.endswith(".ppm")]
    for what, names, column, limit in (("ct, mr and radiograph", MEDICAL, 1, 1.03),
                                       ("the same at `-9`", MEDICAL, 2, 0.96),
                                       ("the colour photographs at `-9`", photographs, 2, 1)):
        targets.add(f"{what}, size ÷ JPEG 2000",
                    sum(sizes[name][column] for name in names) / sum(sizes[name][0] for name in names),
                    "≤", limit)
    targets.add("ct, mr and radiograph, compression speed ÷ OpenJPEG", times[0] / times[1], "≥", 2)
    targets.add("the same, decompression", times[2] / times[3], "≥", 2)


def models(setup: Setup) -> None:
    if not setup.samples:
        print("\nPart 'models' is not measured: it needs --samples.")
        return
    targets = Targets("Reads and images")
    reads(setup, setup.samples / "reads", targets)
    images(setup, setup.samples / "images", targets)
    auto = plain = 0.0
    for path in setup.files:
        pair = best_of(setup.runs, partial(timed, "bwz -T1 -1", path), partial(timed, "bwz -T1 -1 --model plain", path))
        auto, plain = auto + pair[0], plain + pair[1]
    targets.add("other data at `-1`, time ÷ `--model plain`", auto / plain, "≤", 1.02)
    targets.print()
