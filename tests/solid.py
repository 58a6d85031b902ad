"""Solid stores to test on."""

import os
from pathlib import Path

from helpers import run, text, write


def fill_tree(root, count=12):
    """Small files in two directories. Returns their contents by name."""
    contents = {f"{directory}f{number}": text(300 + 700 * (number % 9), number)
                for directory in ("", "d/") for number in range(count)}
    os.makedirs(f"{root}/d", exist_ok=True)
    for number, (name, content) in enumerate(contents.items()):
        write(f"{root}/{name}", content).chmod(0o644)
        os.utime(f"{root}/{name}", ns=(0, 10**18 + number))
    return contents


def pack(store="store", *flags):
    return run("bwzfs", "--pack", "--solid", *flags, store)


def make_solid(store="store", count=12):
    contents = fill_tree(store, count)
    pack(store)
    return contents


def packs(directory="store"):
    return sorted(Path(directory).glob(".bwzfs-pack-*-*"))


def loose(directory="store"):
    return sorted(name for name in os.listdir(directory) if not name.startswith(".bwzfs-"))


def contents_of(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in Path(root).rglob("*") if path.is_file()}
