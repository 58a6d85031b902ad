"""No reader gets stale or raw bytes, and no caller holds up the others."""

import mmap
import os
import random
import threading

import pytest

from helpers import KIB, MIB, compress, let_changes_show, read, run, shell, text, wait_until, write
from mounting import errno_of, in_child

OLD, NEW = text(50000), text(50000, 1)


def rewrite_in_place(path):
    before = os.stat(path)
    with open(path, "r+b") as file:
        file.write(NEW)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    return NEW


def append_to(path):
    with open(path, "ab") as file:
        file.write(b"more")
    return OLD + b"more"


CHANGES = {"rewrite": lambda path: write(path, NEW[:40000]) and NEW[:40000], "append": append_to,
           "same size and time": rewrite_in_place}


@pytest.mark.threads
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("was_plain", [False, True])
@pytest.mark.parametrize("was_read", [False, True])
def test_a_reader_beside_a_writer(mounts, change, was_plain, was_read):
    mounts()
    write("store/f" if was_plain else "mnt/f", OLD)
    mounts("ro", at="view")
    with open("view/f", "rb", buffering=0) as held:
        assert not was_read or held.read() == OLD
        expected = CHANGES[change]("mnt/f")
        assert read("view/f") in (OLD, expected, expected[:len(OLD)], OLD[:len(expected)])
        let_changes_show()
        assert read("view/f") == os.pread(held.fileno(), MIB, 0) == expected


@pytest.mark.threads
def test_a_busy_writer_never_shows_raw_bytes(mounts):
    mounts("block=16K")
    mounts("ro", at="view")
    stop, reads = threading.Event(), []

    def read_on():
        while not stop.is_set():
            errno_of(lambda: reads.append(set(read("view/f"))))

    write("store/f", b"ab" * 9)
    thread = threading.Thread(target=read_on)
    thread.start()
    try:
        for number in range(150):
            os.rename(write("store/plain", b"ab" * 9999), "store/f")
            write("mnt/f", b"ba" * 20000)
            shell("printf ab >>mnt/f")
    finally:
        stop.set()
        thread.join()
    assert set(b"ab") in reads and all(symbols <= set(b"ab\0") for symbols in reads)


def test_an_archive_that_grows_under_an_open_handle(mounts):
    os.mkdir("store")
    write("store/log.bwz", compress(b"one\n"))
    mounts("expand")
    with open("mnt/log", "rb", buffering=0) as held:
        assert held.read() == b"one\n"
        shell("echo two | bwz >>store/log.bwz")
        let_changes_show()
        assert read("mnt/log") == b"one\ntwo\n"
        assert held.read() == b"two\n"


@pytest.mark.parametrize("is_plain", [False, True])
@pytest.mark.parametrize("place", [MIB, 9, 5000, 8 * MIB - 5])
def test_a_copy_has_what_a_mapping_has(mounts, is_plain, place):
    mounts()
    with open("store/f" if is_plain else "mnt/f", "wb") as file:
        file.write(b"head")
        file.truncate(8 * MIB)
    # The copier starts first: a child of ours would write the pages back when it closes them.
    os.mkfifo("go")
    copy = in_child(lambda: shell("cat go; cp mnt/f copy; tar -cSf a.tar -C mnt f; tar -xf a.tar"))
    with open("mnt/f", "r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
        mapping[place:place + 5] = b"dirty"
        write("go", b"")
        copy()
        assert read("copy") == read("f") == mapping[:]


def test_holes_are_found_in_a_file_that_could_be_mapped(mount):
    with open("mnt/f", "w+b", buffering=0) as file:
        file.write(b"head")
        os.pwrite(file.fileno(), b"middle", 9 * MIB + 9)
        file.truncate(20 * MIB)
        found = [os.lseek(file.fileno(), offset, whence) for offset, whence in
                 [(0, os.SEEK_HOLE), (9, os.SEEK_DATA), (MIB, os.SEEK_HOLE), (MIB, os.SEEK_DATA),
                  (9 * MIB, os.SEEK_HOLE)]]
    assert found == [mmap.PAGESIZE, 9, MIB, 9 * MIB, 9 * MIB + mmap.PAGESIZE]


def test_times_never_run_backwards(mount):
    rng, paths, last = random.Random(1), ["mnt/a", "mnt/b", "outside"], 0
    for path in paths:
        write(path, b"")
    with open("mnt/b", "ab", buffering=0) as held:
        for _ in range(1500):
            path = rng.choice(paths)
            rng.choice([os.utime, lambda path: write(path, b"x"), lambda path: os.truncate(path, 2),
                        lambda path: held.write(b"x") if path == "mnt/b" else os.utime(path)])(path)
            assert os.stat(path).st_mtime_ns >= last, path
            last = os.stat(path).st_mtime_ns


@pytest.mark.threads
def test_opening_goes_on_while_others_read(mounts):
    mounts("cache=4M")
    write("mnt/big", text(4 * MIB) * 6)
    stop, counts = threading.Event(), [0] * 4

    def read_at_random(number):
        rng = random.Random(number)
        fd = os.open("mnt/big", os.O_RDONLY | os.O_DIRECT)
        with mmap.mmap(-1, 4 * KIB) as page:
            while not stop.is_set() and sum(counts) < 2000:
                os.preadv(fd, [page], rng.randrange(6000) * 4 * KIB)
                counts[number] += 1
        os.close(fd)

    threads = [threading.Thread(target=read_at_random, args=[number]) for number in range(4)]
    for thread in threads:
        thread.start()
    try:
        wait_until(lambda: all(counts))
        for flags in [os.O_RDONLY, os.O_WRONLY] * 5:
            os.close(os.open("mnt/big", flags))
        # Counted in the others' reads, so that the machine's speed does not matter.
        assert sum(counts) < 500
    finally:
        stop.set()
        for thread in threads:
            thread.join()


@pytest.mark.unsanitized
def test_a_very_deep_directory_costs_in_proportion(disks, mounts):
    disks("tmpfs")
    mount = mounts("attr_timeout=0", store="disk/store")
    os.mkdir("mnt/top")
    deepest = os.open("mnt/top", os.O_RDONLY)

    def processor_time():
        return sum(map(int, read(f"/proc/{mount.process.pid}/stat").split()[13:15]))

    for _ in range(12000):
        os.mkdir("mnt/new")
        os.rename("mnt/top", "mnt/new/top")
        os.rename("mnt/new", "mnt/top")
    nesting = processor_time()
    assert os.fstat(deepest).st_nlink == 2
    assert processor_time() - nesting < nesting / 2
    os.close(deepest)
    assert b"too deep" in run("bwzfs", "--stats", "disk/store", status=1).stderr
    shell("rm -r mnt/top")


def test_a_lease_in_the_store_holds_up_no_listing(mounts):
    shell("mkdir store; seq 99 >store/leased; echo >store/other")
    mounts()
    script = """if True:
        import fcntl, os, signal
        signal.signal(signal.SIGIO, signal.SIG_IGN)
        fd = os.open("store/leased", os.O_RDONLY)
        fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        print(sorted(entry.name for entry in os.scandir("mnt")), fcntl.fcntl(fd, fcntl.F_GETLEASE))"""
    assert run("python3", "-c", script).stdout == b"['leased', 'other'] 0\n"
    assert read("mnt/leased").endswith(b"99\n")


def test_a_lease_holds_up_only_the_one_who_opens(mounts):
    shell("mkdir store; seq 99 >store/leased")
    mounts()
    os.stat("mnt/leased")
    script = """if True:
        import fcntl, os, signal, subprocess
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])
        fd = os.open("store/leased", os.O_RDONLY)
        fcntl.fcntl(fd, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        writer = subprocess.Popen("echo more >>mnt/leased", shell=True)
        signal.sigwait([signal.SIGIO])
        subprocess.run("ls -l mnt >/dev/null && touch mnt/new", shell=True, check=True)
        print(writer.poll())
        os.close(fd)
        print(writer.wait())"""
    assert run("python3", "-c", script).stdout == b"None\n0\n"
    assert read("mnt/leased").endswith(b"99\nmore\n")


@pytest.mark.parametrize("change", ["mv mnt/f mnt/g", "rm mnt/f", "echo new >mnt/g; mv mnt/g mnt/f"])
def test_an_open_file_outlives_its_name(mounts, change):
    mounts()
    content = text(3 * MIB)
    write("mnt/f", content)
    mounts("ro", at="view")
    with open("view/f", "rb", buffering=0) as held:
        assert held.read(9) == content[:9]
        shell(change)
        let_changes_show()
        assert not os.path.exists("view/f") or os.stat("view/f").st_size == 4
        assert os.fstat(held.fileno()).st_size == len(content)
        assert held.read() == content[9:]


def test_a_hard_link_outlives_the_directory_of_another(mounts):
    shell("mkdir -p store/old store/many/{1..200}; echo same >store/a; ln store/a store/old/b")
    mounts("ro", prefix=["prlimit", "--nofile=256"])
    shell("stat mnt/a mnt/old/b; find mnt/many; rm -r store/old")
    let_changes_show()
    assert not os.path.exists("mnt/old")
    assert read("mnt/a") == b"same\n"


def test_two_changes_within_one_tick_of_the_stores_clock(disks, mounts):
    disks("ext2")
    mounts(store="disk/store")
    mounts("ro", store="disk/store", at="view")
    for first, second in [(b"aaaa", b"bbbb"), (b"cccc", b"dddd")]:
        write("mnt/f", first)
        let_changes_show()
        assert read("view/f") == first
        write("mnt/f", second)
        let_changes_show()
        assert read("view/f") == second


def test_a_mapping_beside_a_writer(mounts):
    mounts()
    write("mnt/f", OLD)
    mounts("ro", at="view")
    with open("view/f", "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as mapping:
        assert mapping[:] == OLD
        rewrite_in_place("mnt/f")
        let_changes_show()
        assert mapping[:] == NEW


def test_a_file_that_has_just_shrunk_is_seldom_padded_with_zeros(mounts):
    """The kernel leaves an instant in which it happens; see docs/mount.md."""
    mounts()
    mounts("ro", at="view")
    padded = 0
    for number in range(300):
        write(f"mnt/{number}", OLD)
        with open(f"view/{number}", "rb"):
            write(f"mnt/{number}", NEW[:40000])
            padded += b"\0" in read(f"view/{number}")
    assert padded < 20
