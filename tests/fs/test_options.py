"""Each option of mount.fuse3(8) works, or is refused before anything is mounted."""

import os

import pytest

from helpers import let_changes_show, read, run, shell, text, write
from mounting import as_user, is_mounted

WORKING = """default_permissions allow_other allow_root auto_unmount max_read=4096 max_read=0 fsname=name subtype=type
    kernel_cache auto_cache umask=022 uid=0 gid=0 entry_timeout=0 negative_timeout=0.5 attr_timeout=2
    ac_attr_timeout=1 noforget sync dirsync noatime noexec nosuid memory=1G""".split()
REFUSED = """rootmode=40000 blkdev blksize=4096 fd=0 user_id=1 group_id=1 remember=5 modules=subdir from_code=UTF-8
    subdir=/ rellinks max_read=x uid=x umask=9 attr_timeout=-1 setuid=nobody drop_privileges""".split()


@pytest.mark.parametrize("option", WORKING)
def test_it_works(mounts, option):
    mounts(store="proof", at="that-fuse-works")
    write("f", text(300000))
    shell(f"""mkdir store mnt; bwzfs store mnt -o {option} >/dev/null 2>&1; trap 'bwzfs -u mnt' EXIT
              cp f mnt/f; dd if=mnt/f iflag=direct bs=64k | cmp - f""")


@pytest.mark.parametrize("option", REFUSED)
def test_it_is_refused(tmp_path, option):
    shell("mkdir store mnt")
    assert run("bwzfs", "store", "mnt", "-o", option, status=2).stderr and not is_mounted(tmp_path / "mnt")
    assert os.listxattr("store") == []


@pytest.mark.parametrize("option", ["setuid=root", "drop_privileges"])
def test_the_helpers_own_options(shared_directory, mounts, tmp_path, option):
    mounts(store="proof", at="that-fuse-works")
    shell(f"""mkdir store mnt; mount.fuse3 {tmp_path}/bin/bwzfs#store mnt -o {option},allow_other
              trap 'umount mnt' EXIT
              echo content >mnt/f; {" ".join(as_user())} grep content mnt/f""")
    assert run("bwzcat", "store/f").stdout == b"content\n"


def test_the_timeouts_are_those_that_were_given(mounts):
    shell("mkdir store; echo >store/f")
    mounts("attr_timeout=0,entry_timeout=0")
    for size in range(1, 20):
        write("store/f", b"x" * size)
        assert os.stat("mnt/f").st_size == size
    os.unlink("store/f")
    assert not os.path.exists("mnt/f")
    write("store/f", b"back")
    let_changes_show()
    assert read("mnt/f") == b"back"
