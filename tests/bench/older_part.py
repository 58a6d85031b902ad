"""Each level beside the same level of an earlier release."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from measuring import LAST_RELEASE, Setup, Targets, best_of, print_table, released, require_same, shell, timed

SMALL_SIZES = (20_000, 60_000, 170_000, 500_000)


@dataclass
class Pair:
    """Ours, and the release's."""
    sizes: list[int]
    compress: list[float]
    decompress: list[float]


def measure(setup: Setup, path: Path, level: int, release: str) -> Pair:
    tools, packed = ("bwz", released("bwz", release)), [setup.scratch / "new", setup.scratch / "old"]
    runs = setup.runs if level < 7 else 1
    compress = best_of(runs, *(partial(timed, f"{tool} -T1 -{level}", path, out) for tool, out in zip(tools, packed)))
    decompress = best_of(runs, *(partial(timed, f"{tool} -T1 -d", out) for tool, out in zip(tools, packed)))
    timed("bwz -d", packed[0], setup.scratch / "back")
    require_same(path, setup.scratch / "back")
    return Pair([out.stat().st_size for out in packed], compress, decompress)


def ratio(pairs: list[list[float]] | list[list[int]]) -> float:
    return sum(pair[0] for pair in pairs) / sum(pair[1] for pair in pairs)


def is_text(path: Path) -> bool:
    middle = path.read_bytes()[path.stat().st_size // 2:][:500_000].replace(b"\0", b"")
    return sum(byte < 9 for byte in middle) < len(middle) // 1000


def small_texts(setup: Setup, texts: list[Path], targets: Targets) -> None:
    piece, ratios = setup.scratch / "piece", []
    for path in texts:
        for size in SMALL_SIZES:
            piece.write_bytes(path.read_bytes()[path.stat().st_size // 2:][:size])
            ratios.append([int(shell(f"{tool} <{piece} | wc -c")) for tool in ("bwz", "bzip3 -e")])
    targets.add("pieces of text of 20 to 500 kB, size ÷ bzip3", ratio(ratios), "≤", 0.99,
                f"from {min(a / b for a, b in ratios):.2f} to {max(a / b for a, b in ratios):.2f}")


def many_files(setup: Setup, targets: Targets) -> None:
    def both_ways(tool: str) -> tuple[float, float]:
        shell(f"rm -rf {setup.scratch}/tree; cp -r {setup.corpus}/tree/. {setup.scratch}/tree; sync")
        return timed(f"{tool} -T2 -r {setup.scratch}/tree"), timed(f"{tool} -T2 -dr {setup.scratch}/tree")

    rounds = [both_ways("bwz") + both_ways(released("bwz")) for _ in range(setup.runs)]
    best = [min(times) for times in zip(*rounds)]
    for way, (flag, limit) in enumerate((("-r", 0.5), ("-dr", 0.35))):
        targets.add(f"`bwz {flag}` on tree/, two threads, time", best[way] / best[way + 2], "≤", limit,
                    f"{best[way]:.2f} s")


def measure_levels(setup: Setup, levels: tuple[int, ...], release: str) -> dict[int, dict[Path, Pair]]:
    results = {level: {path: measure(setup, path, level, release) for path in setup.files} for level in levels}
    print_table(f"Each file ÷ bwz {release}: size, compression speed, decompression speed",
                ["file", *(f"`-{level}`" for level in results)],
                ([path.name, *(f"{ratio([pairs[path].sizes]):.3f}, {1 / ratio([pairs[path].compress]):.2f}, "
                               f"{1 / ratio([pairs[path].decompress]):.2f}" for pairs in results.values())]
                 for path in setup.files))
    return results


def last_release(setup: Setup) -> None:
    targets = Targets(f"Beside bwz {LAST_RELEASE}")
    for level, results in measure_levels(setup, (1, 6), LAST_RELEASE).items():
        pairs = results.values()
        targets.add(f"`-{level}` size", ratio([pair.sizes for pair in pairs]), "≤", 1.005)
        targets.add(f"`-{level}` compression speed", 1 / ratio([pair.compress for pair in pairs]), "≥",
                    1.15 if level == 6 else 0.91)
        targets.add(f"`-{level}` decompression speed", 1 / ratio([pair.decompress for pair in pairs]), "≥",
                    1 if level == 6 else 0.91)
    targets.print()


def worst_files(setup: Setup) -> None:
    """The start of each file, at every order of size."""
    targets, piece = Targets("The worst files"), setup.scratch / "piece"
    ratios: dict[bool, list[tuple[float, str]]] = {False: [], True: []}
    for path in setup.files:
        for size in {min(size, path.stat().st_size) for size in (4 << 10, 32 << 10, 256 << 10, 2 << 20, 16 << 20)}:
            piece.write_bytes(path.read_bytes()[:size])
            packed = [setup.scratch / "new", setup.scratch / "old"]
            times = best_of(setup.runs * (10 if size < 1 << 20 else 2),
                            *(partial(timed, f"{tool} -T1", piece, out)
                              for tool, out in zip(("bwz", released("bwz")), packed)))
            saves = packed[0].stat().st_size <= 0.95 * packed[1].stat().st_size
            ratios[saves].append((times[0] / times[1], f"{size} bytes of {path.name}"))
    for saves, what, limit in ((False, "", 1.05), (True, ", where 5% is saved", 1.3)):
        worst, name = max(ratios[saves], default=(0, "none"))
        targets.add(f"compression time ÷ 1.0.0{what}", worst, "≤", limit, name)
    worst, name = max((int(shell(f"bwz -9 <{path} | wc -c")) / int(shell(f"bzip3 -e -b 128 <{path} | wc -c")),
                       path.name)
                      for path in setup.files)
    targets.add("`-9` size ÷ `bzip3 -b 128`", worst, "≤", 1, name)
    targets.print()


def older(setup: Setup) -> None:
    results = measure_levels(setup, (1, 6, 7, 9), "1.0.0")
    targets = Targets("Beside bwz 1.0.0")
    for level, size, compress, decompress in ((1, 1, 1.2, 1.15), (6, 1.005, 1.2, 1.25), (9, 0.985, 1, 1)):
        pairs = results[level].values()
        targets.add(f"`-{level}` size", ratio([pair.sizes for pair in pairs]), "≤", size)
        targets.add(f"`-{level}` compression speed", 1 / ratio([pair.compress for pair in pairs]), "≥", compress)
        targets.add(f"`-{level}` decompression speed", 1 / ratio([pair.decompress for pair in pairs]), "≥", decompress)
    texts = [path for path in setup.files if is_text(path)] or setup.files
    targets.add("`-6` size on text", ratio([results[6][path].sizes for path in texts]), "≤", 0.98)
    targets.add("`-6` size on the worst file", max(ratio([pair.sizes]) for pair in results[6].values()), "≤", 1.005)
    targets.add("`-7` decompression speed", 1 / ratio([pair.decompress for pair in results[7].values()]), "≥", 2.2)
    gains = [[results[6][path].sizes[1] - size for size in results[7][path].sizes] for path in setup.files]
    targets.add("`-7`, its gain over 1.0.0's `-6`", ratio(gains), "≥", 0.5)
    small_texts(setup, texts, targets)
    if (setup.corpus / "tree").is_dir():
        many_files(setup, targets)
    targets.print()
