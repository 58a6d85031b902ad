"""The mount among other things: overlays, mounts inside the store, mount(8), and writes that send no event."""

import ctypes
import errno
import mmap
import os
import platform
import shutil
import struct
import subprocess
import threading

import pytest

from helpers import KIB, MIB, compress, let_changes_show, read, run, shell, write
from mounting import LIBC, as_user, checked, errno_of, is_mounted

AIO_CALLS = {"x86_64": (206, 209, 208), "aarch64": (0, 2, 4)}


def write_asynchronously(fd, data):
    """By io_submit, and waits for its end."""
    setup, submit, get_events = AIO_CALLS[platform.machine()]
    context, memory = ctypes.c_ulong(), mmap.mmap(-1, len(data))
    memory[:] = data
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    request = ctypes.create_string_buffer(
        struct.pack("QIIHhIQQqQII", 0, 0, 0, 1, 0, fd, address, len(data), 0, 0, 0, 0))
    checked(LIBC.syscall(setup, 1, ctypes.byref(context)))
    checked(LIBC.syscall(submit, context, 1, ctypes.byref(ctypes.c_void_p(ctypes.addressof(request)))))
    checked(LIBC.syscall(get_events, context, 1, 1, ctypes.create_string_buffer(32), None))
    checked(LIBC.syscall(setup + 1, context))


def write_through_mapping(fd, data):
    with mmap.mmap(fd, 0) as mapping:
        mapping[:] = data


@pytest.mark.unsanitized
def test_no_reader_gets_old_bytes_after_an_asynchronous_direct_write(mount):
    write("mnt/f", bytes(640 * KIB))
    stop = threading.Event()
    reader = threading.Thread(target=lambda: any(not read("mnt/f") for _ in iter(stop.is_set, True)))
    reader.start()
    fd = os.open("mnt/f", os.O_WRONLY | os.O_DIRECT)
    try:
        for turn in range(1, 120):
            write_asynchronously(fd, bytes([turn]) * 640 * KIB)
            assert set(read("mnt/f")) == {turn}
    finally:
        stop.set()
        reader.join()
        os.close(fd)


@pytest.mark.parametrize("stays_open", [False, True])
@pytest.mark.parametrize("how", [write_asynchronously, write_through_mapping])
def test_a_write_that_sends_no_event(mounts, how, stays_open):
    os.mkdir("store")
    write("store/f.bwz", compress(b"old"))
    mounts("expand")
    assert read("mnt/f") == b"old"
    with open("store/f.bwz", "r+b") as file:
        how(file.fileno(), compress(b"new"))
        if not stays_open:
            file.close()
        let_changes_show()
        assert read("mnt/f") == b"new"


def test_setting_one_time_alone_shows(mounts):
    shell("mkdir -p store/{a,m}; seq 99 | tee store/fa >store/fm; bwzfs -q --pack store")
    mounts("ro")
    shell("ls -lR mnt; cd store; touch -a -d 2001-01-01 a fa; touch -m -d 2001-01-01 m fm")
    let_changes_show()
    times = "stat -c '%X %Y %z' a m fa fm"
    assert shell(times, cwd="mnt").stdout == shell(times, cwd="store").stdout


@pytest.mark.parametrize("change", [": >d/f", "mkdir d/e", "test ! -e d/absent", "rm d/old", "mv d/old d/new"])
def test_only_listing_reads_a_folder(mount, change):
    shell(f"cd mnt; mkdir d; : >../store/d/old; touch -a -d @1000000000 d; {change}")
    assert os.stat("store/d").st_atime == 1000000000


@pytest.mark.parametrize("kind", ["btrfs", "tmpfs", "xfs"])
@pytest.mark.parametrize("options, changed", [("rw", "mnt"), ("ro", "disk"), ("entry_timeout=1", "mnt")])
def test_a_listing_ends_although_each_file_is_replaced(disks, mounts, kind, options, changed):
    shell("seq -f f%g 1200 | xargs touch", cwd=disks(kind))
    mounts(options, store="disk")
    with os.scandir("mnt") as entries:
        for count, entry in enumerate(entries):
            os.replace(write(f"{changed}/t", b""), f"{changed}/{entry.name}")
            assert count < 5000


def test_fallocate_tells_what_cannot_fit(disks, mounts):
    disks("ext4")
    mounts(store="disk")
    for command in ("fallocate -l 1G mnt/f", "fallocate -nl 1G mnt/f", "truncate -s 1G mnt/f; fallocate -l 1G mnt/f"):
        assert b"No space" in shell(command, status=1).stderr
    shell("fallocate -pl 1G mnt/f; fallocate -l 9M mnt/g; yes | head -c 70M >mnt/h || :; fallocate -l 75M mnt/h")
    assert (os.path.getsize("mnt/g"), os.path.getsize("mnt/h")) == (9 * MIB, 75 * MIB)


@pytest.mark.parametrize("options", ["rw", "ro"])
@pytest.mark.parametrize("how", ["-t tmpfs none", "--bind other"])
@pytest.mark.parametrize("comes_late", [False, True])
def test_no_other_filesystem_is_kept_busy(mounts, options, how, comes_late):
    shell("mkdir -p store/sub other")
    if comes_late:
        mounts(options)
    shell(f"mount {how} store/sub")
    try:
        shell("cd store/sub; mkdir d; seq 9 | tee d/a d/b >c; seq 99999 >large; bwzfs -q --pack --solid d"
              if options == "ro" else "cd store/sub; mkdir d; seq 9 >c")
        if not comes_late:
            mounts(options)
        shell("grep -r 1 mnt >/dev/null" + "; seq 9 >mnt/sub/d/new" * (options == "rw"))
        let_changes_show()
        run("umount", "store/sub")
    finally:
        run("umount", "--lazy", "store/sub", status=None)


def test_a_file_that_is_mounted_over(mounts):
    shell("mkdir store; seq 9 >store/f; bwzfs -q --pack store; echo over >over")
    mounts("ro")
    read("mnt/f")
    shell("mount --bind over store/f")
    try:
        let_changes_show()
        assert read("mnt/f") == b"over\n"
    finally:
        run("umount", "--lazy", "store/f")


def test_as_the_upper_layer_of_an_overlay(shared_directory, mounts):
    mounts("allow_other")
    shell("""mkdir -p low/{d/e,k} both mnt/{up,work}; echo old | tee low/{f,g,h,d/e/x} >low/k/x
             chown -R 4001 low mnt/up; chown 0 low/h
             mount -t overlay -o lowerdir=low,upperdir=mnt/up,workdir=mnt/work o both""")
    try:
        run(*as_user(4001), "sh", "-ec", """cd both; rm f; echo new >f; rm -r d; mkdir d; rm g; ln -s f g
                                            rm -f h; ln f h; echo more >>k/x; mv k/x y; mkfifo k/x""")
        assert read("both/g") == read("both/h") == b"new\n" and os.listdir("both/d") == []
        assert read("both/y") == b"old\nmore\n" and os.stat("store/up/f").st_uid == 4001
        run(*as_user(4001), "touch", "mnt/work/work/mine", status=1)
    finally:
        run("umount", "both")


@pytest.fixture
def helper(shared_directory, mounts, tmp_path):
    """Runs bwzfs as mount(8) does."""
    mounts(store="proof", at="that-fuse-works")
    shell("mkdir store mnt")
    os.symlink(shutil.which("bwzfs"), "mount.bwzfs")

    def call(options, status=0, source="store"):
        with open("log", "w+b") as log:
            result = subprocess.run(["./mount.bwzfs", tmp_path / source, tmp_path / "mnt", "-o", options], stderr=log)
        assert result.returncode == status, read("log")

    yield call
    if is_mounted(tmp_path / "mnt"):
        run("bwzfs", "-u", "mnt")


@pytest.mark.parametrize("first", ["rw", "ro"])
def test_remounting(helper, first):
    helper(f"{first},noexec,uid=77")
    for turn in range(2):
        helper("rw,remount,user_id=0,group_id=0,default_permissions")
        write(f"mnt/{turn}", b"data")
        helper("ro,remount")
        assert errno_of(write, "mnt/f", b"") == errno.EROFS and read(f"mnt/{turn}") == b"data"
    assert os.stat("mnt/0").st_uid == 77 and os.statvfs("mnt").f_flag & os.ST_NOEXEC


def test_a_remount_that_cannot_be_leaves_the_mount_as_it_was(helper, mounts):
    write("store/f", b"data")
    helper("rw,remount", status=1)
    helper("ro")
    with open("mnt/f"):
        helper("rw,remount", status=1)
    mounts(at="writer")
    helper("rw,remount", status=1)
    assert b"in use" in read("log") and read("mnt/f") == b"data"
    run("bwzfs", "-u", "mnt")
    shell("tar -I bwz -cf a.bwz store")
    helper("ro", source="a.bwz")
    helper("rw,remount", status=1, source="a.bwz")


@pytest.mark.parametrize("options, flags", [("rw", os.ST_NOSUID | os.ST_NODEV), ("allow_suid", os.ST_NODEV),
                                            ("allow_suid,allow_dev", 0), ("nosuid,allow_suid,allow_dev", os.ST_NOSUID)])
def test_fstab_can_ask_for_set_id_bits_and_devices(helper, options, flags):
    helper(options)
    restrictions = os.ST_NOSUID | os.ST_NODEV
    assert os.statvfs("mnt").f_flag & restrictions == flags | os.statvfs("store").f_flag & restrictions
