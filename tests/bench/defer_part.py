"""-o defer, beside the ordinary mount and bindfs. Needs root."""

import os
from functools import partial
from pathlib import Path

from measuring import Setup, Targets, best_of, seconds, shell
from mount_part import Bench, drop_caches
from tree_part import GREP, time_in

DEFERRED = "bwzfs -o defer=1000"


def space_of(store: Path) -> int:
    return int(shell(f"du -sB1 {store}").split()[0])


def writing(bench: Bench, targets: Targets, what: str, script: str, peer: str) -> float:
    """Returns our time ÷ the peer's, and leaves a settled store."""
    def work(mount: Path) -> None:
        shell(f"cd {mount}; {script}")

    ours, theirs = best_of(bench.setup.runs, *(partial(bench.time_on, kind, work) for kind in (DEFERRED, peer)))
    bench.time_on("bwzfs", work)
    settling = bench.time_on(DEFERRED, lambda mount: shell(f"bwzfs -q --settle {mount}"), fresh=False)
    targets.add(f"{what}, settled, space ÷ written directly",
                space_of(bench.store(DEFERRED)) / space_of(bench.store("bwzfs")), "≤", 1.01,
                f"written in {ours:.2f} s, by {peer} in {theirs:.2f} s; settled in {settling:.1f} s")
    return ours / theirs


def reading(bench: Bench, targets: Targets, tar: Path) -> None:
    store, files = bench.store(DEFERRED), " ".join(map(str, bench.setup.files))
    shell(f"mkdir {store}/.settled; mv {store}/* {store}/.settled")

    def time_grep(fill: str) -> float:
        shell(f"rm -rf {store}/new; mkdir {store}/new; cd {store}/new; {fill}")
        with bench.mounted("bwzfs -o defer=0", False) as mount:
            return time_in(GREP, mount / ".settled")

    idle, *busy = best_of(bench.setup.runs, *(partial(time_grep, fill)
                                              for fill in (":", f"tar -xf {tar}", f"cp {files} .")))
    for what, time in zip(("small", "large"), busy):
        targets.add(f"cold `grep -r` while {what} files are converted ÷ idle", time / idle, "≤", 1.5)


def memory(bench: Bench, targets: Targets, tar: Path) -> None:
    store = bench.store(DEFERRED)
    shell(f"rm -rf {store}; for n in {{1..10}}; do mkdir -p {store}/$n; tar -C {store}/$n -xf {tar}; done")
    with bench.mounted(DEFERRED, False) as mount:
        drop_caches()
        time = seconds(lambda: shell(f"bwzfs --stats {mount}"))
        daemon = shell(f"pgrep -f '^bwzfs .*{mount}$'").strip()
        peak = int(Path(f"/proc/{daemon}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    targets.add("ten trees of waiting files, the daemon's MiB", peak, "≤", 64, f"--stats takes {time:.0f} s")


def defer(setup: Setup) -> None:
    if os.geteuid() != 0 or not setup.samples:
        print("\nDeferring is not measured: that needs root, and --samples.")
        return
    bench, targets, tar = Bench(setup), Targets("The mount with `defer`"), setup.scratch / "tree.tar"
    tar.symlink_to(setup.samples / "tree.tar")
    ratio = writing(bench, targets, "the corpus", f"cp {' '.join(map(str, setup.files))} .", "bwzfs")
    targets.add("copying the corpus in, speed ÷ the ordinary mount", 1 / ratio, "≥", 5)
    ratio = writing(bench, targets, "tree.tar", f"tar -xf {tar}", "bindfs")
    targets.add("extracting tree.tar, time ÷ bindfs", ratio, "≤", 1.2)
    reading(bench, targets, tar)
    memory(bench, targets, tar)
    targets.print()
