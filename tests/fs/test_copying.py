"""Copies within the mount take blocks as they are stored."""

import errno
import os
import random

import pytest

from disks import WRITABLE
from helpers import KIB, MIB, flip, noise, read, run, shell, text, write
from mounting import errno_of

DATA = text(3 * MIB + 400 * KIB)


def stored_size(name):
    return os.stat(f"store/{name}").st_size


def test_cp_does_not_compress_again(mounts):
    mount = mounts("level=1")
    write("mnt/old", DATA)
    mount.options = ["level=7"]
    mount.remount()
    shell("cp mnt/old mnt/copy")
    write("mnt/new", DATA)
    assert read("mnt/copy") == run("bwzcat", "store/copy").stdout == DATA
    # The checks, which depend on a file's id, are of varying length.
    assert stored_size("new") < stored_size("copy") == pytest.approx(stored_size("old"), abs=8)
    assert os.stat("mnt/old").st_blocks == os.stat("store/old").st_blocks


def test_a_sparse_file_stays_sparse(mount):
    with open("mnt/f", "wb") as file:
        file.write(DATA)
        file.truncate(50 * MIB)
    shell("cp mnt/f out; cmp mnt/f out")
    assert os.stat("out").st_blocks * 512 < 5 * MIB


@pytest.mark.threads
@pytest.mark.parametrize("kind", WRITABLE)
def test_random_ranges(disks, mounts, kind):
    disks(kind)
    mount = mounts("block=16K", store="disk/store")
    rng, block = random.Random(kind), 16 * KIB
    models = [bytearray(text(200 * KIB)), bytearray(noise(70 * KIB)), bytearray(), bytearray(b"plain" * 9000)]
    for number, model in enumerate(models):
        write(f"{'disk/store' if number == 3 else 'mnt'}/{number}", model)
    fds = [os.open(f"mnt/{number}", os.O_RDWR) for number in range(4)]
    for _ in range(150):
        source, target = rng.sample(range(4), 2)
        start, to, size = (rng.randrange(14) * block + rng.choice([0, 0, rng.randrange(block)]) for _ in range(3))
        if rng.randrange(4) == 0:
            piece = b"x" * os.pwrite(fds[target], b"x" * 999, to)
        else:
            count = os.copy_file_range(fds[source], fds[target], size, start, to)
            piece = models[source][start:start + count]
            assert len(piece) == count and (count > 0 or size == 0 or start >= len(models[source]))
        if piece:
            models[target].extend(bytes(max(0, to - len(models[target]))))
            models[target][to:to + len(piece)] = piece
    for fd in fds:
        os.close(fd)
    mount.remount()
    assert [read(f"mnt/{number}") for number in range(4)] == models


def test_joining_small_files_makes_whole_blocks(mount):
    with open("mnt/all", "wb") as joined:
        for number in range(100):
            with open(write("mnt/part", DATA[number * KIB:][:KIB]), "rb") as part:
                assert os.copy_file_range(part.fileno(), joined.fileno(), MIB) == KIB
    write("mnt/whole", DATA[:100 * KIB])
    assert read("mnt/all") == DATA[:100 * KIB] and stored_size("all") < stored_size("whole") + KIB


def test_damage_is_not_copied(mount):
    write("mnt/f", DATA)
    mount.stop()
    flip("store/f", stored_size("f") // 2)
    mount.start()
    assert b"Input/output error" in run("cp", "mnt/f", "mnt/copy", status=1).stderr
    assert DATA.startswith(read("mnt/copy")) and "f: cannot read" in mount.log()


@pytest.mark.parametrize("kind", ["tmpfs", "bindfs"])
def test_a_copy_that_does_not_fit(disks, mounts, kind):
    disks(kind, size=8 * MIB)
    mount, data = mounts(store="disk/store"), noise(5 * MIB)
    with open(write("mnt/f", data), "rb") as source, open("mnt/copy", "wb") as target:
        count = os.copy_file_range(source.fileno(), target.fileno(), len(data))
        assert errno_of(os.copy_file_range, source.fileno(), target.fileno(), len(data)) == errno.ENOSPC
    mount.remount()
    assert count > 0 and read("mnt/copy") == data[:count]
