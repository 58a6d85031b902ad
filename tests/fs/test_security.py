"""The daemon never does for a caller what the caller could not do on the plain filesystem."""

import ctypes
import errno
import os
import struct

import pytest

from helpers import read, run, shell, write
from mounting import (AT_FDCWD, LIBC, NOBODY, RENAME_EXCHANGE, as_user, checked, errno_of, in_child,
                      rename2)

USER = 4001
CAPABILITY = struct.pack("<5I", 0x02000001, 1 << 10, 0, 0, 0)


@pytest.fixture
def shared(shared_directory, mounts):
    mount = mounts("allow_other")
    shell("mkdir -m 777 mnt/pub")
    return mount


def test_a_user_only_ever_holds_the_file_that_they_made(shared):
    write("store/pub/secret", b"secret").chmod(0o600)
    secret = os.stat("store/pub/secret").st_ino

    def swap():
        swaps = 0
        while not os.path.exists("store/pub/stop"):
            if errno_of(rename2, "store/pub/x", "store/pub/secret", RENAME_EXCHANGE) == 0:
                swaps += errno_of(rename2, "store/pub/x", "store/pub/secret", RENAME_EXCHANGE) == 0
        return swaps

    def create():
        held = []
        for number in range(3000):
            try:
                fd = os.open("mnt/pub/x", os.O_RDWR | os.O_CREAT | os.O_EXCL)
                held.append((os.fstat(fd).st_uid, os.read(fd, 9)))
                os.close(fd)
            except OSError:
                pass
            # Moving it away, unlike deleting it, cannot cost us the bait.
            errno_of(os.rename, "store/pub/x", f"store/pub/{number}")
            if errno_of(os.stat, f"store/pub/{number}") == 0 and os.stat(f"store/pub/{number}").st_ino == secret:
                os.rename(f"store/pub/{number}", "store/pub/secret")
        write("store/pub/stop", b"")
        return held

    swaps, held = in_child(swap, USER), in_child(create, USER)()
    assert swaps() > 0 and len(held) > 100 and set(held) == {(USER, b"")}


def test_what_the_kernel_has_cached_lends_no_rights(shared_directory, mounts):
    mounts("allow_other,attr_timeout=999,entry_timeout=999")
    shell(f"""cd mnt; mkdir -m 1777 tmp; mkdir closed; touch tmp/f given closed/f; chown -R {USER} tmp/f given closed
              {" ".join(as_user(USER))} ls -lR >/dev/null; cd ../store
              chown -R 0 tmp/f given closed; chmod 600 given""")
    attempts = [(os.unlink, "mnt/tmp/f"), (os.rename, "mnt/tmp/f", "mnt/tmp/g"), (os.chmod, "mnt/given", 0o4777),
                (read, "mnt/given"), (write, "mnt/given", b"x"), (os.truncate, "mnt/given", 0),
                (os.utime, "mnt/given", (1, 1)), (os.setxattr, "mnt/given", "user.x", b""),
                (os.mkdir, "mnt/closed/d"), (write, "mnt/closed/new", b""), (os.unlink, "mnt/closed/f")]
    errors = in_child(lambda: [errno_of(*attempt) for attempt in attempts], USER)()
    assert set(errors) <= {errno.EPERM, errno.EACCES}, errors


@pytest.mark.parametrize("change", [": >f", "echo >>f", "truncate -s 1 f", "fallocate -l 99 f"])
@pytest.mark.parametrize("mode", [0o4777, 0o2777, 0o2666])
@pytest.mark.parametrize("place", ["mnt", "store"])
def test_a_change_takes_set_id_bits_and_capabilities(shared, change, mode, place):
    write(f"{place}/f", b"program").chmod(mode)
    os.setxattr("mnt/f", "security.capability", CAPABILITY)
    run(*as_user(USER), "sh", "-ec", change, cwd="mnt")
    for path in ("mnt/f", "store/f"):
        assert os.stat(path).st_mode & 0o7777 == mode & 0o777 and os.listxattr(path) == []


def test_trusted_attributes_are_for_the_powerful(shared):
    shell("touch mnt/f; setfattr -n trusted.x mnt/f; setfattr -n user.y mnt/f")
    listing = ["getfattr", "-m-", "mnt/f"]
    assert b"trusted.x" in run(*listing).stdout
    for prefix in (as_user(USER), [*as_user(USER), "unshare", "-Ur"], ["setpriv", "--bounding-set=-sys_admin"]):
        assert run(*prefix, *listing).stdout.split()[3:] == [b"user.y"]


def test_a_callers_own_capabilities_count(shared):
    shell(f"cd mnt; mkdir -m 700 roots; mkdir -m 500 own; chown {USER}:{USER} own")
    run(*as_user(USER), "--inh-caps=+dac_override", "--ambient-caps=+dac_override", "touch", "mnt/roots/f")
    run(*as_user(USER), "unshare", "-Ur", "touch", "mnt/own/f")
    assert os.stat("store/roots/f").st_uid == os.stat("store/own/f").st_uid == USER


def test_the_mount_keeps_the_restrictions_of_the_stores_filesystem(small_disk, mounts):
    shell("mount -o remount,nosuid,nodev disk")
    mounts("suid,dev", store="disk/store")
    assert os.statvfs("mnt").f_flag & (os.ST_NOSUID | os.ST_NODEV) == os.ST_NOSUID | os.ST_NODEV


def test_a_shown_owner_cannot_make_roots_file_set_id(shared_directory, mounts):
    shell("mkdir store; echo secret >store/f; chmod 600 store/f")
    mounts(f"allow_other,uid={USER},gid=77,umask=027")
    assert run("stat", "-c", "%u %g %a", "mnt/f").stdout == b"4001 77 750\n"
    run(*as_user(USER), "sh", "-ec", "cat mnt/f; echo >>mnt/f; mkdir mnt/d; chmod 4777 mnt/f")
    run(*as_user(NOBODY), "cat", "mnt/f", status=1)
    assert os.stat("store/f").st_mode & 0o7777 == 0o777


def handle_of(path):
    handle = ctypes.create_string_buffer(struct.pack("I", 128), 136)
    checked(LIBC.name_to_handle_at(AT_FDCWD, path.encode(), handle, ctypes.byref(ctypes.c_int()), 0))
    return handle


def open_by(handle):
    mount = os.open("mnt", os.O_RDONLY)
    try:
        return checked(LIBC.open_by_handle_at(mount, handle, os.O_RDONLY))
    finally:
        os.close(mount)


def read_by(handle):
    with open(open_by(handle), "rb") as file:
        return file.read()


@pytest.mark.parametrize("options", ["rw", "noforget"])
def test_the_handle_of_a_deleted_file_is_stale(mounts, options):
    mount = mounts(options)
    for _ in range(20):
        handle = handle_of(str(write("mnt/old", b"old")))
        assert read_by(handle) == b"old"
        os.unlink("mnt/old")
        shell("cd mnt; rm -f ?; for f in 1 2 3 4 5; do echo new >$f; done")
        assert errno_of(read_by, handle) == errno.ESTALE
    kept = handle_of("mnt/1")
    mount.remount()
    shell("cat mnt/*")
    assert errno_of(read_by, kept) == errno.ESTALE


def test_with_noforget_a_handle_outlives_the_kernels_inode(mounts):
    mounts("noforget")
    shell("mkdir -p mnt/a/b; echo deep >mnt/a/b/f")
    file, directory = handle_of("mnt/a/b/f"), handle_of("mnt/a/b")
    os.rename("mnt/a", "mnt/moved")
    for _ in range(2):
        write("/proc/sys/vm/drop_caches", b"2")
    assert read_by(file) == b"deep\n"
    fd = open_by(directory)
    assert os.listdir(fd) == ["f"] and os.readlink(f"/proc/self/fd/{fd}").endswith("mnt/moved/b")
    os.close(fd)
    file[12] = bytes([file.raw[12] ^ 0x40])
    assert errno_of(read_by, file) == errno.ESTALE


def test_truncating_and_an_empty_chown_are_checked_too(shared_directory, mounts):
    mounts("allow_other,attr_timeout=60,entry_timeout=60")
    shell("echo kept >mnt/f; chmod 666 mnt/f; stat mnt/f; chmod 600 store/f; touch mnt/g; chmod 2644 mnt/g")
    assert in_child(lambda: errno_of(os.truncate, "mnt/f", 0), USER)() == errno.EACCES
    in_child(lambda: errno_of(os.chown, "mnt/g", -1, -1), USER)()
    assert read("mnt/f") == b"kept\n" and os.stat("store/g").st_mode & 0o7777 == 0o2644
