"""What the kernel keeps for long, and what the daemon reads ahead, follows the store."""

import contextlib
import errno
import os
import signal
import time

import pytest

from helpers import KIB, compress, let_changes_show, read, run, shell, text, wait_until, write
from mounting import LIBC, as_user, checked, describe_tree, errno_of, in_child

# Each runs in a directory of its own, which is made by TREE.
TREE = "mkdir -p d/e empty; seq 999 >f; seq 99 >g; seq 9 >d/e/h; ln -s f link; ln g d/g2"
CHANGES = ["chmod 600 f", "chown 12:34 f", "touch -d 2001-01-01 f", "setfattr -n user.a -v b f", "mv f new", "rm f",
           "mv g f", "ln f new", "rm d/g2", "mv d/g2 d/e/h", "seq 5 >f", "truncate -s 0 f", "touch new", "mkdir new",
           "rmdir empty", "mv d new", "mv -T d empty", "mv d/e .", "rm -r d", "chmod 700 d", "ln -sf g link",
           "rm f; mkdir f", "rm -r d; seq 3 >d", "mv f t; mv g f; mv t g",
           "touch -m -d 2001-01-01 d", "touch -m -d 2001-01-01 f", "touch -hm -d 2001-01-01 link"]


def let_it_age():
    """A writable mount watches nothing that has just changed."""
    time.sleep(3.1)


@contextlib.contextmanager
def stopped(mount):
    mount.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: read(f"/proc/{mount.process.pid}/stat").split()[2] == b"T")
        yield
    finally:
        mount.process.send_signal(signal.SIGCONT)


def unpacked(store="store"):
    """What the mount must show."""
    shell(f"rm -rf {store}.plain; cp -a {store} {store}.plain; bwzfs -q --unpack {store}.plain")
    return describe_tree(f"{store}.plain")


def assert_follows(store="store"):
    let_changes_show()
    assert describe_tree("mnt") == unpacked(store)


@pytest.mark.threads
@pytest.mark.parametrize("kind, options", [("ext4", "rw"), ("ext4", "ro"), ("ext4", "expand"), ("btrfs", "ro"),
                                           ("tmpfs", "rw"), ("overlay", "ro")])
def test_every_change_beside_the_mount_shows(disks, mounts, kind, options):
    disks(kind)
    shell(f"mkdir disk/store; cd disk/store; for n in {{0..{len(CHANGES)}}}; do mkdir $n; (cd $n; {TREE}); done;"
          "bwzfs -q --pack .")
    let_it_age()
    mounts(options, store="disk/store")
    assert describe_tree("mnt") == unpacked("disk/store")
    for number, change in enumerate(CHANGES):
        shell(f"cd disk/store/{number}; {change}")
    assert_follows("disk/store")
    for change, name in [("rm f", "f"), ("mv f new", "f"), ("rm d/g2", "d/g2"), ("mv d new", "d"), ("mv d/e .", "d/e"),
                         ("rmdir empty", "empty")]:
        assert not os.path.lexists(f"mnt/{CHANGES.index(change)}/{name}")


@pytest.mark.parametrize("options, packing", [("ro", "bwzfs -q --pack ."), ("expand", "bwz --rm a")])
def test_a_warm_tree_is_read_without_the_daemon(mounts, options, packing):
    shell(f"mkdir store; cd store; {TREE}; bwzfs -q --pack .; seq 7 >a; {packing}")
    mount = mounts(options)
    search = ["timeout", "-sKILL", "2", "bash", "-c", "set -e; ls mnt/{.,d,d/e}; cat mnt/{a*,f,g,d/e/h}"]
    expected = run(*search).stdout

    def is_answered():
        run(*search)
        time.sleep(1.1)
        with stopped(mount):
            return run(*search, status=None).stdout == expected

    wait_until(is_answered)


def test_a_change_through_a_link_outside_the_store(mounts):
    shell("mkdir store other; seq 99 >store/f; bwzfs -q --pack store")
    mounts("ro")
    assert read("mnt/f").endswith(b"99\n")
    mounts(store="other", at="elsewhere")
    shell("ln store/f other/f; echo more >>elsewhere/f")
    let_changes_show()
    assert read("mnt/f").endswith(b"more\n")


def test_a_plain_file_that_changes_through_a_mapping(mounts):
    shell("mkdir store; echo old >store/f")
    script = """if True:
        import mmap, time
        with open("store/f", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
            time.sleep(1.5)
            assert open("mnt/f").read() == "old\\n"
            mapping[:3] = b"new"
            time.sleep(2)
            assert open("mnt/f").read() == "new\\n"
    """
    mounts("ro")
    run("timeout", "30", "python3", "-c", script)


def test_expanded_names_follow_their_rivals_and_their_content(mounts):
    os.mkdir("store")
    for name in ("a.bwz", "b.bwz", "c.tbwz", "d.bwz"):
        write(f"store/{name}", compress(name.encode()))
    shell("echo -n plain >store/b; echo -n plain >store/e.bwz; mkdir store/sub; ln -s ../d.bwz store/sub/l.bwz")
    mounts("expand")

    def contents():
        return {name: errno_of(read, f"mnt/{name}") or read(f"mnt/{name}")
                for name in ("a", "a.bwz", "b", "b.bwz", "c.tar", "d", "d.bwz", "e", "e.bwz")}

    gone = errno.ENOENT
    assert contents() == {"a": b"a.bwz", "a.bwz": gone, "b": b"plain", "b.bwz": compress(b"b.bwz"), "c.tar": b"c.tbwz",
                          "d": b"d.bwz", "d.bwz": gone, "e": gone, "e.bwz": b"plain"}
    assert os.listdir("mnt/sub") == ["l"] and "e.bwz" in os.listdir("mnt")
    shell("cd store; echo -n rival >a; rm b; echo -n x | bwz >c.tar.bwz; echo -n y >d.bwz; echo -n z | bwz >e.bwz")
    let_changes_show()
    assert contents() == {"a": b"rival", "a.bwz": compress(b"a.bwz"), "b": b"b.bwz", "b.bwz": gone,
                          "c.tar": b"x", "d": gone, "d.bwz": b"y", "e": b"z", "e.bwz": gone}
    assert sorted(os.listdir("mnt")) == ["a", "a.bwz", "b", "c.tar", "c.tbwz", "d.bwz", "e", "sub"]
    assert os.listdir("mnt/sub") == ["l.bwz"]


def test_a_filesystem_that_is_mounted_in_the_store(disks, mounts):
    shell("mkdir -p store/sub; touch store/sub/under")
    mounts("ro")
    assert os.listdir("mnt/sub") == ["under"]
    write(disks("tmpfs", name="store/sub") / "over", b"")
    let_changes_show()
    assert os.listdir("mnt/sub") == ["over"]


def test_more_events_than_the_queue_holds(mounts):
    shell(f"mkdir store; cd store; {TREE}; bwzfs -q --pack .")
    mount = mounts("ro")
    assert describe_tree("mnt") == unpacked()
    with stopped(mount):
        for _ in range(int(read("/proc/sys/fs/inotify/max_queued_events")) // 2 + 1):
            os.utime("store/link", follow_symlinks=False)
            os.utime("store/empty")
        shell("cd store; chmod 600 f; mv d/e e")
    assert_follows()


def test_without_a_watch_to_be_had(shared_directory, mounts):
    user, powers = 4009, "+sys_admin,+dac_override"
    shell(f"mkdir store; cd store; {TREE}; bwzfs -q --pack .; mkfifo -m 666 ../ready ../done")

    def use_up_inotify():
        while LIBC.inotify_init1(0) >= 0:
            pass
        write("ready", b"")
        read("done")

    hog = in_child(use_up_inotify, user)
    read("ready")
    try:
        # Watches count against the effective user, and this one keeps the power to mount.
        mounts("ro,allow_other", prefix=[*as_user(user), f"--inh-caps={powers}", f"--ambient-caps={powers}"])
        assert describe_tree("mnt") == unpacked()
        shell("cd store; chmod 600 f; mv d/e e; touch empty/new; touch -d 2001-01-01 empty")
        assert_follows()
    finally:
        write("done", b"")
        hog()


def test_an_absent_name_appears(mount):
    assert not os.path.exists("mnt/f")
    write("mnt/f", b"")
    assert os.path.exists("mnt/f") and not os.path.exists("mnt/g")
    write("store/g", b"")
    let_changes_show()
    assert os.path.exists("mnt/g")


def test_a_long_listing_while_it_is_emptied(mount):
    shell("mkdir mnt/d; cd mnt/d; seq -f 'a-rather-long-name-%g' 3000 | xargs touch")
    assert len(os.listdir("mnt/d")) == 3000
    with os.scandir("mnt/d") as entries:
        for entry in entries:
            os.unlink(entry)
    assert os.listdir("mnt/d") == os.listdir("store/d") == []


@pytest.mark.threads
@pytest.mark.parametrize("options", ["rw", "ro"])
def test_files_that_were_decoded_ahead_and_then_change(mounts, options):
    os.mkdir("store")
    os.mkdir("next")
    for number in range(60):
        write(f"store/{number}", text(9 * KIB, number))
        write(f"next/{number}", text(9 * KIB, number + 100))
    shell("bwzfs -q --pack store; bwzfs -q --pack next")
    mount = mounts(f"{options},threads=2")
    names = os.listdir("mnt")
    # Where one look ahead ends depends on timing, so read on until a file is open that was not read.
    for count, name in enumerate(names, 1):
        read(f"mnt/{name}")
        time.sleep(0.02)
        if any(is_open_for_reading(mount, name) for name in names[count:]):
            break
    assert count < len(names), "nothing was decoded ahead"
    shell("cp next/* store")
    let_changes_show()
    for name in names:
        assert read(f"mnt/{name}") == text(9 * KIB, int(name) + 100)


def is_open_for_reading(mount, name):
    process = f"/proc/{mount.process.pid}"
    for fd in os.listdir(f"{process}/fd"):
        with contextlib.suppress(OSError):
            flags = int(read(f"{process}/fdinfo/{fd}").split()[3], 8)
            if os.readlink(f"{process}/fd/{fd}").endswith(f"/store/{name}") and not flags & os.O_PATH:
                return True
    return False


def test_one_stalled_file_holds_up_no_other(disks, mounts):
    os.mkdir("store")
    disks("ext4", name="store/slow")
    mounts("commit=1")
    freeze, thaw, slow = 0xC0045877, 0xC0045878, os.open("store/slow", os.O_RDONLY)
    with open("mnt/slow/f", "wb", buffering=0) as stalled, open("mnt/g", "wb", buffering=0) as other:
        stalled.write(b"x" * 512)
        checked(LIBC.ioctl(slow, freeze, 0))
        try:
            time.sleep(2.5)
            other.write(b"y" * 512)
            time.sleep(2)  # two intervals
            assert os.stat("store/g").st_size > 0
        finally:
            checked(LIBC.ioctl(slow, thaw, 0))
            os.close(slow)
