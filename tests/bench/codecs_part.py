"""Size, speed and memory of each level and each peer, on one thread."""

from dataclasses import dataclass, field
from pathlib import Path

from measuring import MIB, Setup, Targets, peak_memory, print_table, require_same, shell, timed
from plot import write_plot

OURS = {f"bwz -{level}": (f"bwz -T1 -{level}", "bwz -T1 -d") for level in range(1, 10)}
TOOLS = {
    **OURS,
    "bwz -1 st:4": ("bwz -T1 -1 --transform st:4", "bwz -T1 -d"),
    "bzip3": ("bzip3 -e", "bzip3 -d"),
    "lbzip2": ("lbzip2 -n1", "lbzip2 -n1 -d"),
    "zstd -3": ("zstd -3 --single-thread", "zstd -d"),
    "zstd -9": ("zstd -9 --single-thread", "zstd -d"),
    "zstd -19": ("zstd -19 --single-thread", "zstd -d"),
    "xz -6": ("xz -6 -T1", "xz -d -T1"),
}
# They take minutes, and no target depends on their speed.
COMPRESSED_ONCE = ("zstd -19", "xz -6")


@dataclass
class Result:
    sizes: dict[Path, int] = field(default_factory=dict)
    compress: float = 0
    decompress: float = 0
    memory: tuple[int, int] = (0, 0)

    @property
    def size(self) -> int:
        return sum(self.sizes.values())


def measure_file(setup: Setup, path: Path, results: dict[str, Result]) -> None:
    times: dict[str, list[list[float]]] = {name: [[], []] for name in results}
    peak, restored = setup.scratch / "peak", setup.scratch / "restored"
    for run in range(setup.runs):
        for name, result in results.items():
            compress, decompress = TOOLS[name]
            packed = setup.scratch / name.replace(" ", "")
            if run == 0 or name not in COMPRESSED_ONCE:
                times[name][0].append(timed(f"/usr/bin/time -f %M -o {peak} {compress}", path, packed))
            times[name][1].append(timed(decompress, packed))
            if run == 0:
                used = (int(peak.read_text()) << 10,
                        peak_memory(f"MEASURE {decompress} <{packed} >{restored}", setup.scratch))
                require_same(path, restored)
                result.sizes[path] = packed.stat().st_size
                result.memory = (max(result.memory[0], used[0]), max(result.memory[1], used[1]))
    for name, result in results.items():
        result.compress += min(times[name][0])
        result.decompress += min(times[name][1])


def print_targets(results: dict[str, Result]) -> None:
    targets = Targets("Targets for size and speed")
    for name, peer_name, size, worst, compress, decompress in [
            ("bwz -1", "lbzip2", 0.97, None, 2.7, 5), ("bwz -6", "bzip3", 0.97, 1.08, 2.3, 8),
            ("bwz -9", "bzip3", 0.92, 1.00, 0.6, 0.7), ("bwz -1 st:4", "zstd -9", 1.02, None, 2, None)]:
        ours, peer = results[name], results[peer_name]
        targets.add(f"`{name}` size ÷ {peer_name}", ours.size / peer.size, "≤", size)
        if worst:
            ratio, path = max((ours.sizes[path] / peer.sizes[path], path) for path in peer.sizes)
            targets.add(f"`{name}` worst file ÷ {peer_name}", ratio, "≤", worst, path.name)
        targets.add(f"`{name}` compression speed ÷ {peer_name}", peer.compress / ours.compress, "≥", compress)
        if decompress:
            targets.add(f"`{name}` decompression speed ÷ {peer_name}",
                        peer.decompress / ours.decompress, "≥", decompress)
    sizes = [results[name].size for name in OURS if name in results]
    targets.add("largest size of a level ÷ the level before", max(b / a for a, b in zip(sizes, sizes[1:])), "≤", 1)
    targets.print()


def report(setup: Setup, names: list[str]) -> None:
    results = {name: Result() for name in names}
    for path in setup.files:
        measure_file(setup, path, results)
    total = sum(path.stat().st_size for path in setup.files) / 1e6
    print_table(f"All files, {total:.1f} MB, one thread",
                ["tool", "size, MB", "÷ bzip3", "compress, MB/s", "decompress, MB/s", "peak MiB (c, d)"],
                ([name, f"{r.size / 1e6:.2f}", f"{r.size / results['bzip3'].size:.3f}",
                  f"{total / r.compress:.1f}", f"{total / r.decompress:.1f}",
                  f"{r.memory[0] // MIB}, {r.memory[1] // MIB}"] for name, r in results.items()))
    shown = [name for name in ("bwz -1", "bwz -6", "bwz -9", "bzip3", "xz -6", "zstd -19") if name in results]
    print_table("Each file, in kB", ["file", "original", *shown],
                ([path.name, path.stat().st_size // 1000, *(results[name].sizes[path] // 1000 for name in shown)]
                 for path in setup.files))
    print_targets(results)
    if setup.plot:
        write_plot(setup.plot, {name: (r.size / 1e6, total / r.compress, total / r.decompress)
                                for name, r in results.items()})


def all_codecs(setup: Setup) -> None:
    report(setup, list(TOOLS))


def main_codecs(setup: Setup) -> None:
    report(setup, ["bwz -1", "bwz -6", "bwz -9", "bwz -1 st:4", "bzip3", "lbzip2", "zstd -9"])


def small_files(setup: Setup) -> None:
    each = f"find {setup.corpus}/tree/ -type f -size +0 -print0 | sort -z | xargs -0"
    packed = setup.scratch / "packed"
    shell(f"{each} bwz -b1M -c >{packed}; bwzcat {packed} | cmp - <({each} cat)")
    ours, theirs = packed.stat().st_size, int(shell(f"{each} bzip2 -9c | wc -c"))
    targets = Targets("Small files")
    targets.add("tree/, each file alone, ÷ bzip2", ours / theirs, "≤", 0.97)
    targets.print()
