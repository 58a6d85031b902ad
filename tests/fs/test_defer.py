"""-o defer: files are written plain, and compressed later."""

import errno
import itertools
import os
import re
import subprocess
import threading
import time

import pytest

from disks import BOUNDED, WRITABLE
from helpers import KIB, MIB, let_changes_show, noise, read, run, shell, text, wait_until, write
from mounting import as_user, describe_tree, errno_of, forget_inodes, make_varied_tree, status_of
from solid import make_solid, packs
from test_solid_cuts import disk  # noqa: F401
from test_space import fill

DATA = text(3 * MIB)
LATER = "defer=1000"


def is_stored(path):
    with open(path, "rb") as file:
        return file.read(5) == b"\xb7BWZ\x21"


def waiting(at="mnt"):
    return int(re.search(rb"waiting files: +(\d+)", run("bwzfs", "--stats", at).stdout)[1])


def settle(at="mnt", **options):
    return run("bwzfs", "--settle", at, **options)


def has_marks(path):
    return errno_of(os.getxattr, path, "user.none") != errno.ENOTSUP


def lasting_status(path):
    return {field: value for field, value in status_of(path).items() if field != "st_blocks" and "atime" not in field}


@pytest.mark.threads
def test_a_file_waits_and_is_then_as_if_written_directly(mounts):
    mounts("level=7", store="direct", at="other")
    mount = mounts("defer=1,level=7")
    for root in ("other", "mnt"):
        write(f"{root}/f", b"old")
        write(f"{root}/f", DATA)
    assert read("store/f") == DATA and waiting() == 1
    write("mnt/young", DATA)
    os.unlink("mnt/young")
    wait_until(lambda: os.stat("store/f").st_size < MIB)
    assert read("mnt/f") == DATA and waiting() == 0
    write("mnt/f", b"emptied")
    assert read("store/f") == b"emptied"
    write("mnt/f", DATA)
    settle()
    mount.stop()
    # Only the records around the coded blocks differ, by the frame's random id and by checkpoints.
    deferred, direct = read("store/f"), read("direct/f")
    assert direct[100:100 * KIB] in deferred and abs(len(deferred) - len(direct)) < 100 and mount.log() == ""
    assert run("bwz", "-d", input=read("store/f")).stdout == DATA


def test_an_open_file_and_a_busy_one_wait(mounts):
    mounts("defer=0.5")
    with open("mnt/open", "wb", 0) as file:
        file.write(DATA)
        for _ in range(12):
            shell("echo line >>mnt/busy")
            time.sleep(0.1)
        assert not is_stored("store/open") and not is_stored("store/busy")
        assert b"1 files still wait" in settle(status=1).stderr and is_stored("store/busy")
    wait_until(lambda: is_stored("store/open"))


@pytest.mark.parametrize("kind", WRITABLE)
def test_a_file_keeps_all_that_it_shows(disks, mounts, kind):
    store = disks(kind, size=64 * MIB) / "store"
    mount = mounts(LATER, store=store)
    if not has_marks(store):
        write("mnt/f", DATA)
        assert is_stored(store / "f") and "needs extended attributes" in mount.log()
        assert b"nothing is deferred" in settle(status=1).stderr
        return
    make_varied_tree("mnt", text(400 * KIB))
    shell("cp /bin/true mnt/capable; setcap cap_chown+p mnt/capable; setfacl -m u:7:r mnt/dir/b")
    expected = describe_tree("mnt")
    forget_inodes()
    statuses = {name: lasting_status(f"mnt/{name}") for name in expected}
    assert waiting() == 7
    time.sleep(0.02)
    settle()
    assert waiting() == 0 and (store / "sparse").stat().st_size < KIB
    # These have no room in the inode for the mark that keeps a change time.
    is_roomy = kind not in ("ext2", "ext4-inline")
    for forget in (forget_inodes, mount.remount):
        forget()
        assert describe_tree("mnt") == expected
        for name in ("dir/sealed/c", "sparse", "dir") if is_roomy else ():
            assert lasting_status(f"mnt/{name}") == statuses[name] | {"st_dev": os.stat("mnt").st_dev}
    assert mount.log() == ""


def test_a_change_just_after_a_conversion_shows(mounts):
    mount = mounts(LATER)
    for number, change in enumerate(["chmod 600 f", "mv f g; mv g f", "ln f g; rm g", "echo >>f",
                                     "setfattr -n user.a f"]):
        write("mnt/f", DATA[:999 + number])
        before = os.stat("mnt/f").st_ctime_ns
        time.sleep(0.02)
        os.setxattr("mnt", "system.bwzfs.settle", b"")
        while os.stat("store/f").st_size > 990:
            pass
        shell(f"cd mnt; {change}")
        mount.remount()
        assert os.stat("mnt/f").st_ctime_ns > before, change


def test_others_cannot_make_it_settle(shared_directory, mounts):
    mounts(LATER, "allow_other")
    write("mnt/f", DATA)
    assert b"not permitted" in run(*as_user(), "bwzfs", "--settle", "mnt", status=1).stderr
    assert b"no store is mounted" in settle("store", status=1).stderr and waiting() == 1


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_the_next_mount_or_pack_finds_what_is_left(mounts, ending):
    make_solid()
    before = {path: read(path) for path in packs()}
    mount = mounts(LATER)
    shell("mkdir -p mnt/a/b mnt/c; seq 9999 | tee mnt/a/b/f mnt/a/g mnt/c/h >mnt/i")
    getattr(mount, ending)()
    shell("seq 999 >store/c/own; cp -a store copy; bwzfs --pack copy")
    mounts("defer=0")
    wait_until(lambda: waiting() == 0)
    for name in ("a/b/f", "a/g", "c/h", "i", "c/own"):
        assert is_stored(f"store/{name}") and is_stored(f"copy/{name}") and read(f"mnt/{name}").endswith(b"999\n")
    assert {path: read(path) for path in packs()} == before


def test_a_file_that_is_being_written_beside_the_mount_stays(mounts):
    os.mkdir("store")
    with open("store/download", "wb", 0) as file:
        file.write(DATA)
        mounts("defer=0")
        settle(status=1)
        file.write(b"more")
    settle()
    assert is_stored("store/download") and read("mnt/download") == DATA + b"more"


def test_nothing_moves_while_it_is_remounted_read_only(mounts):
    mounts("defer=1")
    write("mnt/f", DATA)
    run("bwzfs", "store", "mnt", "-o", "remount,ro")
    time.sleep(2)
    assert not is_stored("store/f")
    run("bwzfs", "store", "mnt", "-o", "remount,rw")
    wait_until(lambda: is_stored("store/f"))


def test_a_copy_takes_the_blocks_that_are_compressed_already(mounts):
    mounts(LATER)
    write("mnt/f", DATA)
    shell("cp mnt/f mnt/plain; bwzfs --settle mnt; cp mnt/f mnt/g")
    assert is_stored("store/g") and read("mnt/g") == read("mnt/plain") == DATA


def test_a_file_that_starts_like_ours(mounts):
    mounts(LATER)
    write("mnt/model", DATA)
    settle()
    write("mnt/f", read("store/model"))
    assert read("mnt/f") == read("store/model")


def tracing(mount, *injections):
    tracer = subprocess.Popen(["strace", "-fp", str(mount.process.pid), "-o", "/dev/null",
                               *(f"--inject={injection}" for injection in injections)], stderr=subprocess.PIPE)
    assert b"attached" in tracer.stderr.readline()
    return tracer


@pytest.mark.unsanitized
@pytest.mark.parametrize("step", ["compressing", "appending", "moving"])
@pytest.mark.parametrize("action", ["read", "append", "empty", "delete", "unmount"])
def test_what_meets_a_conversion(mounts, step, action):
    """Each of the daemon's writes is slowed down, so that the step is still under way."""
    data = noise(5 * MIB)
    mount = mounts(LATER, "block=256K")
    mounts("ro", at="view")
    write("mnt/f", data)
    tracer = tracing(mount, "pwrite64:delay_exit=30000")
    os.setxattr("mnt", "system.bwzfs.settle", b"")
    wait_until({"compressing": lambda: not os.getxattr("mnt", "system.bwzfs.settle").endswith(b" 0"),
                "appending": lambda: os.stat("store/f").st_size > len(data),
                "moving": lambda: is_stored("store/f")}[step])
    expected = {"append": data + b"more", "empty": b"new", "delete": None}.get(action, data)
    if action == "read":
        fd = os.open("mnt/f", os.O_RDONLY | os.O_DIRECT)
        assert (os.pread(fd, 999, len(data) - 9), os.fstat(fd).st_size) == (data[-9:], len(data))
        os.close(fd)
        assert run("dd", "if=view/f", "iflag=direct", "bs=4M", "skip=1").stdout == data[4 * MIB:]
        assert os.getxattr("mnt", "system.bwzfs.settle").startswith(b"1")
    else:
        shell({"append": "printf more >>mnt/f", "empty": "printf new >mnt/f", "delete": "rm mnt/f",
               "unmount": "bwzfs -u mnt"}[action])
    if action in ("append", "empty", "unmount"):
        assert is_stored("store/f") == (step == "moving" and action != "empty")
    tracer.terminate()
    tracer.communicate()
    mount.wait() if action == "unmount" else mount.stop()
    mount.start()
    let_changes_show()
    for root in ("mnt", "view"):
        assert (read(f"{root}/f") if os.path.exists(f"{root}/f") else None) == expected
    assert mount.log() == "" and (expected is None or run("bwz", "-dcf", "store/f").stdout == expected)


@pytest.mark.threads
def test_readers_and_writers_among_conversions(mounts):
    mount = mounts("defer=0,block=16K")
    stop, failures = threading.Event(), []

    def work(name):
        try:
            for turn in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
                content = DATA[turn:][:60 * KIB]
                write(name, content[:50 * KIB])
                os.setxattr("mnt", "system.bwzfs.settle", b"")
                time.sleep(turn % 9 / 1000)
                with open(name, "ab") as file:
                    file.write(content[50 * KIB:])
                assert run("dd", f"if={name}", "iflag=direct", "bs=16K").stdout == content
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=work, args=[f"mnt/{number}"]) for number in range(3)]
    for thread in threads:
        thread.start()
    time.sleep(3)
    stop.set()
    for thread in threads:
        thread.join()
    assert failures == [] and mount.log() == ""


@pytest.mark.unsanitized
@pytest.mark.parametrize("cuts_power", [False, True])
@pytest.mark.parametrize("call", ["pwrite64", "fsync", "ftruncate", "fsetxattr", "fremovexattr"])
def test_a_conversion_can_be_cut_at_any_point(disk, mounts, call, cuts_power):  # noqa: F811
    data = text(40 * KIB)
    for turn in itertools.count(1):
        mount = mounts(LATER, "block=16K,threads=1", store="disk/store")
        with open("mnt/f", "wb", 0) as file:
            file.write(data)
            os.fsync(file.fileno())
        shell("sync mnt")
        tracer = tracing(mount, f"{call}:signal=KILL:when={turn}")
        has_settled = settle(status=None).returncode == 0
        mount.kill()
        tracer.communicate()
        if cuts_power:
            disk.cut_power(commits=turn % 2)
        for options in ("ro", "rw"):
            mount = mounts(options, store="disk/store")
            assert read("mnt/f") == data and os.listxattr("mnt/f") == []
            mount.stop()
        assert run("bwz", "-dcf", "disk/store/f").stdout == data and os.stat("disk/store/f").st_size <= len(data)
        if has_settled:
            break
    assert turn > 1


def test_a_copy_of_the_store_that_has_caught_a_conversion(mounts):
    os.mkdir("store")
    for name in "fg":
        write(f"store/{name}", b"content, and compressed bytes")
        os.setxattr(f"store/{name}", "user.bwzfs.converting", (7).to_bytes(8, "little") + (999).to_bytes(8, "little"))
    assert run("bwzfs", "--check", "store").stdout.count(b"a conversion was cut") == 2
    mount = mounts(LATER)
    shell("printf more >>mnt/f")
    settle(status=None)
    settle()
    mount.remount()
    assert (read("mnt/f"), read("mnt/g")) == (b"contentmore", b"content")


@pytest.mark.parametrize("size", [300 * KIB, 1 << 40], ids=["small files", "one file"])
@pytest.mark.parametrize("kind", ["tmpfs", "ext4", "ext2", "overlay"])
def test_waiting_files_never_fill_the_disk(disks, mounts, kind, size):
    disks(kind)
    mount = mounts(LATER, "level=1", store="disk/store")
    room = os.statvfs("disk").f_bavail * os.statvfs("disk").f_frsize
    block, written, files = noise(60 * KIB) + bytes(240 * KIB), 0, {}
    with pytest.raises(OSError) as raised:
        while True:
            with open(f"mnt/{written // size}", "ab", 0) as file:
                count = file.write(block)
            files.setdefault(file.name, []).append(block[:count])
            written += len(block)
    assert raised.value.errno == errno.ENOSPC and written > 3 * room
    settle()
    mount.remount()
    assert all(read(name) == b"".join(parts) for name, parts in files.items())


@pytest.mark.parametrize("kind", [kind for kind in BOUNDED if kind != "bindfs"])
def test_someone_else_fills_the_disk(disks, mounts, kind):
    disks(kind)
    mount = mounts(LATER, store="disk/store")
    data = noise(MIB)
    write("mnt/f", data)
    shell("sync -f disk")
    fill()
    if settle(status=None).returncode != 0:
        assert "store/f: stays plain for now: No space" in mount.log()
    assert read("mnt/f") == data
    shell("rm disk/filler; sync -f disk")
    settle()
    mount.remount()
    assert read("mnt/f") == data and is_stored("disk/store/f")


@pytest.mark.unsanitized
def test_more_files_than_the_queue_holds(disks, mounts):
    store = disks("tmpfs", size=1 << 30) / "store"
    shell("mkdir disk/store; cd disk/store; seq 40000 | split -l1 -a4")
    mounts("defer=0", store=store)
    wait_until(lambda: waiting() == 0)
