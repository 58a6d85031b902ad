"""bwzfs beside bindfs and btrfs. Needs root, to drop caches and for a loop device."""

import os
import random
import re
import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from measuring import KIB, LAST_RELEASE, MIB, Setup, Targets, best_of, released, seconds, shell

Work = Callable[[Path], object]


def drop_caches() -> None:
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")
    # Only the data is to be cold, not the programs.
    shell("for tool in ls tar cp cat grep sqlite3 bwz; do $tool --version; done; ls -l / /dev")


def btrfs_space(scratch: Path, fill: str, kinds: str) -> int:
    """What btrfs with zstd uses of these kinds of space, after the script `fill` has run in its root."""
    image, mount = scratch / "btrfs.img", scratch / "mount"
    shell(f"truncate -s 2G {image}; mkfs.btrfs -q {image} >/dev/null; mount -o loop,compress=zstd {image} {mount}")
    try:
        usage = shell(f"cd {mount}; {fill}; sync; btrfs filesystem df -b .")
    finally:
        shell(f"umount {mount}; rm {image}")
    return sum(map(int, re.findall(rf"^(?:{kinds}),.*used=(\d+)", usage, re.M)))


class Bench:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.scratch = setup, setup.scratch
        self.targets = Targets("The mount, default options, cold caches")

    def store(self, kind: str) -> Path:
        """A kind is a daemon, perhaps with options, or a release. Those with options share a store."""
        return self.scratch / f"{'other' if ' ' in kind else kind}-store"

    @contextmanager
    def mounted(self, kind: str, fresh: bool, prefix: str = "") -> Iterator[Path]:
        store, mount = self.store(kind), self.scratch / "mount"
        daemon = released("bwzfs", kind) if kind[0].isdigit() else kind
        shell(f"{'rm -rf' if fresh else ':'} {store}; mkdir -p {store} {mount}; {prefix} {daemon} {store} {mount}")
        try:
            drop_caches()
            yield mount
        finally:
            shell(f"fusermount3 -u {mount}" if kind == "bindfs" else f"bwzfs -u {mount}")

    def time_on(self, kind: str, work: Work, fresh: bool = True) -> float:
        with self.mounted(kind, fresh) as mount:
            return seconds(lambda: work(mount))

    def against_bindfs(self, what: str, work: Work, limit: float, fresh: bool = True) -> None:
        ours, theirs, before = best_of(self.setup.runs, *(partial(self.time_on, kind, work, fresh)
                                                          for kind in ("bwzfs", "bindfs", LAST_RELEASE)))
        self.targets.add(f"{what}, time ÷ bindfs", ours / theirs, "≤", limit, f"{ours:.2f} s")
        self.targets.add(f"{what}, time ÷ {LAST_RELEASE}", ours / before, "≤", 1.05)

    def against_fresh(self, what: str, name: str, slack: int) -> None:
        path = self.store("bwzfs") / name
        fresh = int(shell(f"bwzcat {path} | bwz -b1M | wc -c"))
        self.targets.add(f"{what}, size ÷ (1.5 × compressed + {slack // KIB} KiB)",
                         path.stat().st_size / (1.5 * fresh + slack), "≤", 1)

    def large_files(self) -> None:
        files, packed = " ".join(map(str, self.setup.files)), self.scratch / "packed"
        packed.mkdir()

        def cold(script: str) -> float:
            drop_caches()
            return seconds(lambda: shell(script))

        for what, work, fresh, script in (
                ("copying in", lambda mount: shell(f"cp {files} {mount}"), True,
                 f"for f in {files}; do bwz -b1M <$f >{packed}/${{f##*/}}; done"),
                ("reading back", lambda mount: shell(f"cat {mount}/* >/dev/null"), False,
                 f"bwzcat {packed}/* >/dev/null")):
            ours, before, plain = best_of(self.setup.runs, partial(self.time_on, "bwzfs", work, fresh),
                                          partial(self.time_on, LAST_RELEASE, work, fresh), partial(cold, script))
            self.targets.add(f"{what}, time ÷ {LAST_RELEASE}", ours / before, "≤", 1.05)
            self.targets.add(f"{what}, speed ÷ `bwz -b1M`", plain / ours, "≥", 0.75, f"{ours:.2f} s")
        with self.mounted("bwzfs", False) as mount:
            shell(f"for f in {files}; do cmp $f {mount}/${{f##*/}}; done")

        peer = btrfs_space(self.scratch, f"cp {files} .", "Data")
        ours = int(shell(f"du -sB1 {self.store('bwzfs')}").split()[0])
        self.targets.add("space ÷ btrfs's data", ours / peer, "≤", 0.68)

    def random_access(self) -> None:
        text = next((path for path in self.setup.files if path.suffix == ".txt"), self.setup.files[0])
        blocks = min(text.stat().st_size // MIB, 16)
        with self.mounted("bwzfs", True) as mount:
            shell(f"head -c {blocks}M {text} >{mount}/1; for _ in {{1..10}}; do cat {mount}/1; done >{mount}/10")
        shell(f"head -c {blocks}M {text} | bwz -b1M >{self.scratch}/blocks.bwz")

        def read_time(name: str) -> float:
            rng, times = random.Random(1), []
            with self.mounted("bwzfs", False) as mount, open(mount / name, "rb", buffering=0) as file:
                for block in sorted(range(blocks), key=lambda block: block * 7 % blocks):
                    offset = (rng.randrange(int(name)) * blocks + block) * MIB + rng.randrange(1, 200) * 4096
                    times.append(seconds(lambda: os.pread(file.fileno(), 4096, offset)))
            return statistics.median(times)

        small, large, decoding = best_of(
            self.setup.runs, lambda: read_time("1"), lambda: read_time("10"),
            lambda: seconds(lambda: shell(f"bwz -tT1 {self.scratch}/blocks.bwz")) / blocks)
        self.targets.add("a random 4 KiB read ÷ one block's decoding", small / decoding, "≤", 1.3,
                         f"{small * 1e3:.1f} ms")
        self.targets.add("the same in a file ten times as large", large / decoding, "≤", 1.3, f"{large * 1e3:.1f} ms")

        rng, data = random.Random(2), text.read_bytes()
        with self.mounted("bwzfs", False) as mount, open(mount / "1", "r+b", buffering=0) as file:
            for _ in range(20000):
                start = rng.randrange(len(data) - 4096)
                os.pwrite(file.fileno(), data[start:start + 4096], rng.randrange(blocks * 256) * 4096)
        self.against_fresh("after 20,000 random overwrites", "1", MIB)

    def trees(self) -> None:
        archive = self.scratch / "tree.tar"
        shell(f"tar -C {self.setup.corpus} -cf {archive} tree/.")
        self.against_bindfs("extracting tree/", lambda mount: shell(f"tar -C {mount} -xf {archive}"), 2.5)
        self.against_bindfs("`ls -lR` of it", lambda mount: shell(f"ls -lR {mount} >/dev/null"), 1.5, fresh=False)
        with self.mounted("bwzfs", False) as mount:
            shell(f"diff -r {self.setup.corpus}/tree/ {mount}/tree")
        with self.mounted("bwzfs", True, "ulimit -n 1024;") as mount:
            shell(f"cd {mount}; for d in {{1..200}}; do mkdir $d; for f in {{1..1000}}; do echo $f >$d/$f; done; done")
            listed = int(shell(f"ls -lR {mount} | grep -c ^-"))
        self.targets.add("thousands of files written and listed with `ulimit -n 1024`", listed / 1000, "≥", 200)

    def small_writes(self) -> None:
        def append_and_sync(mount: Path) -> None:
            with open(mount / "log", "ab", buffering=0) as log:
                for number in range(2000):
                    log.write(b"%99d\n" % number)
                    os.fsync(log.fileno())

        self.against_bindfs("2,000 × (append, fsync)", append_and_sync, 2)
        commits = "(echo 'create table t(v);'; seq -f 'insert into t values(%g);' 2000) | sqlite3"
        self.against_bindfs("2,000 SQLite commits", lambda mount: shell(f"{commits} {mount}/db"), 2)
        lines = "for i in {1..20000}; do echo line $i of $RANDOM >>"
        self.against_bindfs("20,000 × `echo line >> log`", lambda mount: shell(f"{lines}{mount}/log; done"), 2)
        self.against_fresh("that log", "log", 64 * KIB)


def mount(setup: Setup) -> None:
    if os.geteuid() != 0:
        print("\nThe mount is not measured: that needs root.")
        return
    bench = Bench(setup)
    for part in (bench.large_files, bench.random_access, bench.small_writes, bench.trees):
        part()
    bench.targets.print()
