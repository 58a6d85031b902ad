"""The store on every kind of filesystem."""

import errno
import os

import pytest

from disks import SEALED, WRITABLE
from helpers import KIB, MIB, compress, read, run, shell, text, write
from mounting import as_user, describe_tree, errno_of, make_varied_tree


@pytest.mark.parametrize("kind", WRITABLE)
def test_the_mount_works_and_compresses(shared_directory, disks, mounts, kind):
    disks(kind)
    mount = mounts("allow_other", store="disk/store")
    write("whole", text(3 * MIB))
    shell("""cd mnt; mkdir -m 777 d; cp ../whole large; head -c 50000 large | dd bs=999 of=d/small
             echo one >log; echo two >>log; ln log d/log; ln -s log link; mv d/small d/moved; chown 12 log""")
    assert run(*as_user(), "sh", "-ec", "cat mnt/log; echo mine >mnt/d/mine").stdout == b"one\ntwo\n"
    mount.remount()
    assert read("mnt/large") == text(3 * MIB) and read("mnt/d/moved") == text(3 * MIB)[:50000]
    assert read("mnt/link") == read("mnt/d/log") == b"one\ntwo\n" and read("mnt/d/mine") == b"mine\n"
    mount.stop()
    assert mount.log() == "" and run("bwzfs", "--check", "disk/store")
    for name in ("large", "d/moved"):
        stored = read(f"disk/store/{name}")
        assert len(stored) < len(compress(run("bwzcat", input=stored).stdout, "-b1M")) + 100
    run("bwzfs", "--unpack", "disk/store")
    assert read("disk/store/large") == text(3 * MIB)
    run("bwzfs", "--pack", "disk/store")
    assert os.stat("disk/store/large").st_size < MIB


@pytest.mark.parametrize("kind", [*SEALED, "ext4"])
@pytest.mark.parametrize("mode", ["ro", "rw"])
def test_a_store_on_a_read_only_filesystem(shared_directory, disks, mounts, kind, mode):
    make_varied_tree("source", text(100 * KIB))
    os.unlink("source/" + "n" * 255)  # mkfs.erofs fails on it
    expected = describe_tree("source", times=False)
    shell("bwzfs --pack source; mkdir source/.bwzfs-converting")
    disks(kind, source="source")
    if kind == "ext4":
        shell("rmdir disk/lost+found; cp -a source/. disk; mount -o remount,ro disk")
    mounts(f"{mode},allow_other", store="disk")
    assert describe_tree("mnt", times=False) == expected
    assert run(*as_user(), "cat", "mnt/a").stdout == text(100 * KIB)
    assert errno_of(write, "mnt/new", b"") == errno_of(write, "mnt/empty", b"") == errno.EROFS
    run("bwzfs", "--stats", "disk")


@pytest.mark.parametrize("is_packed", [False, True])
def test_an_overlay_parts_the_links_of_its_lower_layer(disks, mounts, is_packed):
    shell("mkdir lower; echo old >lower/a; ln lower/a lower/b; ln lower/a lower/c; echo old >lower/single")
    if is_packed:
        run("bwzfs", "--pack", "lower")
    disks("overlay", source="lower")
    mount = mounts("entry_timeout=0,attr_timeout=0", store="disk")
    assert read("mnt/a") == read("mnt/single") == b"old\n"
    with open("mnt/b", "ab", buffering=0) as first, open("mnt/single", "ab", buffering=0) as single:
        first.write(b"one\n")
        single.write(b"one\n")
        for path in ("mnt/b", "mnt/single"):
            with open(path, "ab") as second:
                second.write(b"two\n")
    shell("cd mnt; echo upper >u; ln u v; echo more >>v; chmod 600 c")
    for _ in range(2):
        assert read("mnt/a") == read("mnt/c") == b"old\n" and os.stat("mnt/a").st_mode & 0o777 == 0o644
        assert read("mnt/b") == read("mnt/single") == b"old\none\ntwo\n"
        assert read("mnt/v") == read("mnt/u") == b"upper\nmore\n"
        assert os.path.samefile("mnt/u", "mnt/v")
        mount.remount()
