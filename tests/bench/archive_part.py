"""The member index, the mounted archive and the solid store, on a large tree. Needs root."""

import json
import os
from functools import partial
from pathlib import Path

from measuring import MIB, Setup, Targets, best_of, peak_memory, seconds, shell, timed
from mount_part import btrfs_space, drop_caches
from tree_part import GREP, time_in


class ArchiveBench:
    def __init__(self, setup: Setup, tar: Path) -> None:
        self.runs, self.scratch, self.tar = setup.runs, setup.scratch, tar
        self.targets = Targets(f"Archives and solid stores, on {tar.name}")
        self.archive, self.plain, self.mount = (self.scratch / name for name in ("a.bwz", "plain", "mount"))
        shell(f"mkdir {self.plain} {self.mount}; tar -C {self.plain} -xf {tar}")

    def index(self) -> None:
        bare = self.scratch / "bare.bwz"
        ours, without = best_of(self.runs, partial(timed, "bwz", self.tar, self.archive),
                                partial(timed, "bwz --no-index", self.tar, bare))
        size = self.archive.stat().st_size
        self.targets.add("the index, % of the size", 100 * (size / bare.stat().st_size - 1), "≤", 1.5,
                         f"{size / 1e6:.1f} MB")
        self.targets.add("compressing, time ÷ `--no-index`", ours / without, "≤", 1.05)

    def time_mounting(self) -> float:
        time = timed(f"bwzfs {self.archive} {self.mount}") + seconds(lambda: os.listdir(self.mount))
        shell(f"bwzfs -u {self.mount}")
        return time

    def reading(self) -> None:
        members = json.loads(shell(f"bwz --members --json {self.archive}"))
        small = next(member for member in members[len(members) // 2:] if 0 < member["size"] < 9000)
        whole, listing, mounting, one, block = best_of(
            3 * self.runs, partial(timed, f"bwzcat {self.archive}"), partial(timed, f"bwz --members {self.archive}"),
            self.time_mounting, partial(timed, f"bwzcat --member {small['name']} {self.archive}"),
            partial(timed, f"bwzcat --range {small['data_offset']}:1 {self.archive}"))
        self.targets.add("listing ÷ decoding the archive", listing / whole, "≤", 0.05, f"{1000 * listing:.0f} ms")
        self.targets.add("mounting ÷ decoding the archive", mounting / whole, "≤", 0.1, f"{1000 * mounting:.0f} ms")
        self.targets.add("one small member ÷ decoding its block", one / block, "≤", 1.3, f"{1000 * one:.0f} ms")
        shell(f"bwzfs {self.archive} {self.mount}; diff -r --no-dereference {self.plain} {self.mount}")
        ours, theirs = best_of(self.runs + 1, *(partial(time_in, GREP, path) for path in (self.mount, self.plain)))
        shell(f"bwzfs -u {self.mount}")
        self.targets.add("`grep -r`, warm, mounted ÷ the plain directory", ours / theirs, "≤", 1.5, f"{ours:.2f} s")

    def growth(self) -> None:
        ten = self.scratch / "ten.bwz"
        shell(f"for n in {{0..9}}; do tar -C {self.plain} -c --sort=name --transform=s,^,$n/, .; done | bwz -1 >{ten}")
        times = best_of(3 * self.runs, *(partial(timed, f"bwz --members {path}") for path in (ten, self.archive)))
        peaks = [peak_memory(f"MEASURE bwz --members {path} >/dev/null", self.scratch) for path in (ten, self.archive)]
        self.targets.add("listing ten times the members, time", times[0] / times[1], "≤", 10)
        self.targets.add("the same, memory", peaks[0] / peaks[1], "≤", 10, f"{peaks[0] // MIB} MiB")

    def time_cold(self, store: Path, command: str) -> float:
        copy = self.scratch / "copy"
        shell(f"rm -rf {copy}; cp -a {store} {copy}; bwzfs {copy} {self.mount}")
        drop_caches()
        time = seconds(lambda: shell(f"{command} {self.mount}/* >/dev/null", (0, 1)))
        shell(f"bwzfs -u {self.mount}")
        return time

    def solid(self) -> None:
        solid, ordinary = self.scratch / "solid", self.scratch / "ordinary"
        shell(f"cp -a {self.plain} {solid}; cp -a {self.plain} {ordinary}; bwzfs -q --pack {ordinary}")
        packing = timed(f"bwzfs -q --pack --solid {solid}")
        shell(f"bwzfs {solid} {self.mount}; diff -r --no-dereference {self.plain} {self.mount}; bwzfs -u {self.mount}")
        space = int(shell(f"du -sB1 {solid}").split()[0])
        peer = btrfs_space(self.scratch, f"tar -xf {self.tar}", "Data|Metadata")
        self.targets.add("the solid store, space ÷ btrfs", space / peer, "≤", 0.58,
                         f"{space / 1e6:.1f} MB, packed in {packing:.0f} s")
        for command, limit in ((GREP, 1), ("rm -r", 1.5)):
            ours, theirs = best_of(self.runs, *(partial(self.time_cold, store, command) for store in (solid, ordinary)))
            self.targets.add(f"`{' '.join(command.split()[:2])}`, cold, solid ÷ an ordinary store", ours / theirs, "≤",
                             limit, f"{ours:.2f} s")


def archives(setup: Setup) -> None:
    if os.geteuid() != 0 or not setup.samples:
        print("\nArchives are not measured: that needs root, and --samples.")
        return
    tar = setup.scratch / "tree.tar"
    tar.symlink_to(setup.samples / "tree.tar")
    bench = ArchiveBench(setup, tar)
    for part in (bench.index, bench.reading, bench.growth, bench.solid):
        part()
    bench.targets.print()
