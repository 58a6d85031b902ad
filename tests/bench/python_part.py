"""The Python package beside bwzcat and lzma, and Dask on one large file."""

import os
import sys
from functools import partial

from measuring import MIB, ROOT, Setup, Targets, best_of, shell, timed

PART_SIZE = 128 * MIB

TIMED = """import bwz, lzma, sys, threading, time
path = sys.argv[1]
def on_threads(count):
    threads = [threading.Thread(target=lambda: [bwz.open(path + ".bwz").read() for _ in range(2 // count)])
               for _ in range(count)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""

# Every block that is decoded is read first, so a worker's reads tell how much it decodes.
CLUSTER = f"""import dask.bag, distributed, resource, sys, time
def figures():
    return int(open("/proc/self/io").read().split()[1]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
def count(path):
    _, [parts] = dask.bytes.read_bytes("bwz://" + path, blocksize={PART_SIZE}, delimiter=b"\\n", sample=False)
    return sum(dask.compute(*(dask.delayed(bytes.count)(part, b"\\n") for part in parts)))
if __name__ == "__main__":
    with distributed.Client(n_workers=int(sys.argv[1]), threads_per_worker=1, host="127.0.0.1",
                            dashboard_address=None) as client:
        count(sys.argv[2])
        before, start = client.run(figures), time.perf_counter()
        lines = count(sys.argv[3])
        elapsed, after = time.perf_counter() - start, client.run(figures)
    print(elapsed, lines, sum(after[key][0] - before[key][0] for key in after), max(peak for _, peak in after.values()))
"""


def package(setup: Setup, python: str, targets: Targets) -> None:
    path = setup.scratch / "text"

    def time_of(statement: str) -> float:
        (setup.scratch / "timed.py").write_text(TIMED.format(statement))
        return float(shell(f"{python} {setup.scratch}/timed.py {path}"))

    shell(f"bwz -k {path}; xz -1 -T0 -k {path}")
    ours, tool = best_of(3 * setup.runs, partial(time_of, 'bwz.open(path + ".bwz").read()'),
                         partial(timed, f"bwzcat -T1 {path}.bwz"))
    targets.add("`bwz.open(…).read()`, speed ÷ `bwzcat -T1`", tool / ours, "≥", 0.9)
    ours, peer = best_of(setup.runs, *(partial(time_of, f'sum(1 for _ in {module}.open(path + "{suffix}"))')
                                       for module, suffix in (("bwz", ".bwz"), ("lzma", ".xz"))))
    targets.add("iterating over lines, speed ÷ `lzma`", peer / ours, "≥", 1)
    one, two = best_of(setup.runs, partial(time_of, "on_threads(1)"), partial(time_of, "on_threads(2)"))
    targets.add("two Python threads' speed ÷ one's", one / two, "≥", 1.7)


def cluster(setup: Setup, python: str, targets: Targets) -> None:
    scratch, text = setup.scratch, (setup.scratch / "text").read_bytes()
    copies, frame = -(-10**9 // len(text)), (scratch / "text.bwz").read_bytes()
    (scratch / "cluster.py").write_text(CLUSTER)
    for name, count in (("large", copies), ("half", copies // 2)):
        (scratch / f"{name}.bwz").write_bytes(frame * count)
    shell(f"echo | bwz >{scratch}/tiny.bwz")

    def figures(workers: int, name: str) -> list[float]:
        """The time comes first."""
        return list(map(float, shell(f"cd {scratch}; {python} cluster.py {workers} tiny.bwz {name}.bwz").split()))

    turns = [(figures(1, "large"), figures(2, "large")) for _ in range(setup.runs)]
    one, two = min(turn[0] for turn in turns), min(turn[1] for turn in turns)
    half = figures(2, "half")
    if not one[1] == two[1] == text.count(b"\n") * copies:
        sys.exit("wrong result: Dask has counted other lines")
    targets.add(f"counting the lines of {copies * len(text) / 1e9:.1f} GB with Dask, two workers' speed ÷ one's",
                one[0] / two[0], "≥", 1.6, f"{two[0]:.1f} s")
    targets.add("the bytes decoded ÷ the content", two[2] / (len(frame) * copies), "≤", 1.3)
    targets.add("a worker's peak memory ÷ that on half the file", two[3] / half[3], "≤", 1.2, f"{two[3] / MIB:.0f} MiB")


def python_package(setup: Setup) -> None:
    venv = setup.scratch / "venv"
    shell(f"{sys.executable} -m venv --system-site-packages --without-pip {venv};"
          f"{venv}/bin/python3 -m pip install -q --no-index --no-build-isolation {ROOT} >&2")
    texts = [path for path in setup.files if path.suffix in (".txt", ".tar")] or setup.files
    shell(f"cat {' '.join(map(os.fspath, texts))} >{setup.scratch}/text")
    targets = Targets("Python")
    package(setup, f"{venv}/bin/python3", targets)
    cluster(setup, f"{venv}/bin/python3", targets)
    targets.print()
