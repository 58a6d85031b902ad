"""Timing whole processes, and printing results beside their targets."""

import filecmp
import functools
import operator
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

KIB, MIB = 1 << 10, 1 << 20
ROOT = Path(__file__).resolve().parents[2]
LAST_RELEASE = "1.1.0"


@dataclass
class Setup:
    corpus: Path
    scratch: Path
    runs: int
    plot: Path | None
    samples: Path | None = None

    @property
    def files(self) -> list[Path]:
        folder = self.corpus / "files"
        return sorted(path for path in (folder if folder.is_dir() else self.corpus).iterdir()
                      if path.is_file())


def shell(script: str, statuses: tuple[int, ...] = (0,)) -> str:
    result = subprocess.run(["bash", "-eo", "pipefail", "-c", script], stdout=subprocess.PIPE)
    if result.returncode not in statuses:
        sys.exit(f"failed with status {result.returncode}: {script}")
    return result.stdout.decode(errors="replace")


@functools.cache
def released(tool: str, release: str = "1.0.0") -> str:
    """The path of a tool of that release."""
    return f"{shell(f'{ROOT}/scripts/build-release {release}').strip()}/{tool}"


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed(command: str, source: Path | None = None, target: Path | None = None,
          statuses: tuple[int, ...] = (0,)) -> float:
    """One process, with no shell around it. Without a target, its output is dropped."""
    with open(source or "/dev/null", "rb") as stdin, open(target or "/dev/null", "wb") as stdout:
        start = time.perf_counter()
        status = subprocess.run(command.split(), stdin=stdin, stdout=stdout).returncode
        elapsed = time.perf_counter() - start
    if status not in statuses:
        sys.exit(f"failed with status {status}: {command}")
    return elapsed


def best_of(runs: int, *contenders: Callable[[], float]) -> list[float]:
    """Each contender's best time. They take turns, so that noise hits all alike."""
    rounds = [[contender() for contender in contenders] for _ in range(runs)]
    return [min(times) for times in zip(*rounds)]


def peak_memory(script: str, scratch: Path) -> int:
    """Of the command that the script puts after MEASURE."""
    shell(script.replace("MEASURE", f"/usr/bin/time -f %M -o {scratch}/peak"))
    return int((scratch / "peak").read_text()) * KIB


def require_same(a: Path, b: Path) -> None:
    filecmp.clear_cache()
    if not filecmp.cmp(a, b, shallow=False):
        sys.exit(f"wrong result: {a} and {b} differ")


def print_table(title: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


class Targets:
    def __init__(self, title: str) -> None:
        self.title = title
        self.rows: list[list[str]] = []

    def add(self, what: str, value: float, relation: str, limit: float, detail: str = "") -> None:
        met = {"≤": operator.le, "≥": operator.ge}[relation](value, limit)
        shown = f"{value:.3f}" if value < 1.2 else f"{value:.2f}"
        self.rows.append([what, shown + (f" ({detail})" if detail else ""), f"{relation} {limit:g}",
                          "met" if met else "**missed**"])

    def print(self) -> None:
        print_table(self.title, ["measure", "result", "target", ""], self.rows)
