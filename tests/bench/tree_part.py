"""bwzfs on a large tree, beside the plain directory, squashfuse and bindfs. Needs root."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from measuring import KIB, MIB, Setup, Targets, best_of, released, seconds, shell
from mount_part import Bench, drop_caches

GREP = "grep -r no-such-string"
FIND = "find"


def time_in(command: str, directory: Path) -> float:
    return seconds(lambda: shell(f"{command} {directory} >/dev/null", (0, 1)))


class TreeBench:
    def __init__(self, setup: Setup, archive: Path) -> None:
        self.runs, self.archive, self.scratch = setup.runs, archive, setup.scratch
        self.mounts = Bench(setup)
        self.targets = Targets(f"The mount on {archive.name}, default options")
        self.plain, self.store, self.image = (self.scratch / name for name in ("plain", "store", "image"))
        shell(f"mkdir {self.plain}; tar -C {self.plain} -xf {archive}; cp -a {self.plain} {self.store};"
              f"bwzfs -q --pack {self.store}; mksquashfs {self.plain} {self.image} -comp zstd -quiet -no-progress")

    @contextmanager
    def mounted(self, options: str, store: Path | None = None) -> Iterator[Path]:
        mount = self.scratch / f"mount-{options}"
        mount.mkdir(exist_ok=True)
        is_peer = options == "squashfuse"
        shell(f"squashfuse_ll {self.image} {mount}" if is_peer else f"bwzfs -o {options} {store or self.store} {mount}")
        try:
            yield mount
        finally:
            shell(f"fusermount3 -u {mount}" if is_peer else f"bwzfs -u {mount}")

    def compare_warm(self, command: str, ours: Path, theirs: Path, what: str, limit: float) -> None:
        contenders = [partial(time_in, command, directory) for directory in (ours, theirs)]
        best_of(2, *contenders)
        times = best_of(self.runs, *contenders)
        self.targets.add(what, times[0] / times[1], "≤", limit, f"{times[0]:.2f} s")

    def warm(self) -> None:
        for options in ("ro", "expand"):
            with self.mounted(options) as mount:
                self.compare_warm(GREP, mount, self.plain, f"`grep -r`, warm, `{options}` ÷ the plain directory", 1.5)
                shell(f"diff -r --no-dereference {self.plain} {mount}")
        with self.mounted("rw") as mount, self.mounted("squashfuse") as peer:
            self.compare_warm(GREP, mount, peer, "`grep -r`, warm, read-write ÷ squashfuse_ll", 1.1)
            self.compare_warm(FIND, mount, self.plain, "`find`, warm, read-write ÷ the plain directory", 2)

    def cold(self) -> None:
        def time_cold(options: str) -> float:
            with self.mounted(options) as mount:
                drop_caches()
                return time_in(GREP, mount)

        *ours, theirs = best_of(self.runs, *(partial(time_cold, options) for options in ("rw", "ro", "squashfuse")))
        for name, time in zip(("read-write", "`ro`"), ours):
            self.targets.add(f"`grep -r`, cold, {name} ÷ squashfuse_ll", time / theirs, "≤", 2, f"{time:.2f} s")

    def writing(self) -> None:
        def extract(mount: Path) -> None:
            shell(f"tar -C {mount} -xf {self.archive}")

        ours, theirs = best_of(self.runs, *(partial(self.mounts.time_on, kind, extract)
                                            for kind in ("bwzfs", "bindfs")))
        self.targets.add("extracting ÷ bindfs", ours / theirs, "≤", 1.5, f"{ours:.2f} s")

    def copying(self) -> None:
        self.mounts.time_on("1.0.0", lambda mount: shell(f"head -c 100MB {self.archive} >{mount}/original"))
        shell(f"rm -rf {self.mounts.store('bwzfs')}; cp -a {self.mounts.store('1.0.0')} {self.mounts.store('bwzfs')}")

        def time_copy(kind: str) -> float:
            with self.mounts.mounted(kind, fresh=False) as mount:
                time = seconds(lambda: shell(f"cp {mount}/original {mount}/copy"))
                shell(f"cmp {mount}/original {mount}/copy; rm {mount}/copy")
            return time

        ours, before = best_of(self.runs, partial(time_copy, "bwzfs"), partial(time_copy, "1.0.0"))
        self.targets.add("`cp` of 100 MB inside the mount ÷ 1.0.0", ours / before, "≤", 0.2, f"{ours:.2f} s")

    def offline(self) -> None:
        copy = self.scratch / "copy"

        def time_pack(tool: str) -> float:
            shell(f"rm -rf {copy}; cp -a {self.plain} {copy}; sync")
            return seconds(lambda: shell(f"{tool} -q --pack {copy}"))

        ours, before = best_of(self.runs, partial(time_pack, "bwzfs"), partial(time_pack, released("bwzfs")))
        self.targets.add("`--pack` ÷ 1.0.0", ours / before, "≤", 0.6, f"{ours:.2f} s")
        # Each searches a store that its own release has packed.
        searches = (("bwzgrep", self.store), (released("bwzgrep"), copy))
        for kind, string in (("an absent", "no-such-string"), ("a common", "return")):
            ours, before = best_of(self.runs, *(partial(time_in, f"{tool} -rl {string}", store)
                                                for tool, store in searches))
            self.targets.add(f"`bwzgrep -rl` for {kind} string ÷ 1.0.0", ours / before, "≤", 0.5, f"{ours:.2f} s")

    def memory(self) -> None:
        forest, cache = self.scratch / "forest", 32 * MIB
        shell(f"mkdir {forest}; for n in {{1..10}}; do cp -a {self.store} {forest}/$n; done")
        for options in ("rw", "ro"):
            with self.mounted(f"{options},cache={cache}", forest) as mount:
                time_in(GREP, mount)
                inodes = int(shell(f"find {mount} | wc -l"))
                daemon = shell(f"pgrep -f '^bwzfs .*{mount}$'").strip()
                peak = int(Path(f"/proc/{daemon}/status").read_text().split("VmHWM:")[1].split()[0]) * KIB
            self.targets.add(f"ten trees, `{options}`: peak memory ÷ (cache + 1 KiB an inode)",
                             peak / (cache + inodes * KIB), "≤", 1, f"{peak // MIB} MiB")


def tree(setup: Setup) -> None:
    if os.geteuid() != 0 or not setup.samples:
        print("\nThe large tree is not measured: that needs root, and --samples.")
        return
    archive = setup.scratch / "tree.tar"
    archive.symlink_to(setup.samples / "tree.tar")
    bench = TreeBench(setup, archive)
    for part in (bench.warm, bench.cold, bench.writing, bench.copying, bench.offline, bench.memory):
        part()
    bench.targets.print()
