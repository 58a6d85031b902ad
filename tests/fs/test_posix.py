"""What programs expect of a directory."""

import errno
import fcntl
import mmap
import os
import struct
import threading

import pytest

from helpers import KIB, MIB, compress, noise, read, run, shell, text, write
from mounting import NOBODY, as_user, describe_tree, make_varied_tree


def test_the_store_mirrors_the_tree_and_the_filter_reads_it(mount):
    make_varied_tree("mnt", text(2 * MIB))
    make_varied_tree("plain", text(2 * MIB))
    inodes = {name: os.lstat(f"mnt/{name}").st_ino for name in os.listdir("mnt")}
    mount.remount()
    expected, stored = describe_tree("plain"), describe_tree("store")
    assert describe_tree("mnt") == expected
    assert inodes == {entry.name: entry.inode() for entry in os.scandir("mnt")}
    for name, facts in expected.items():
        assert facts[:4] + facts[5:] == stored[name][:4] + stored[name][5:]
        if isinstance(facts[4], bytes):
            assert run("bwz", "-dcf", f"store/{name}").stdout == facts[4]
    assert os.stat("mnt/a").st_blocks == os.stat("store/a").st_blocks < MIB / 512
    assert os.statvfs("mnt").f_blocks == os.statvfs("store").f_blocks


def test_an_updated_file_is_read_by_the_filter_but_not_from_a_pipe(mount):
    shell("echo a >mnt/f; echo b >>mnt/f")
    mount.stop()
    assert run("bwzcat", "store/f").stdout == shell("bwz -d <store/f").stdout == b"a\nb\n"
    assert run("bwzcat", "--range=2:1", "store/f").stdout == b"b"
    assert b" 4 " in run("bwz", "-l", "store/f").stdout and run("bwz", "-t", "store/f")
    assert b"updated store file" in shell("cat store/f | bwz -d", status=1).stderr
    assert b"trailing" in shell("cat store/f store/f >both; bwzcat both", status=1).stderr


def test_times_and_privileges_survive_late_writes_and_compaction(mount):
    capability = struct.pack("<5I", 0x02000001, 1 << 10, 0, 0, 0)
    with open("mnt/f", "wb", buffering=0) as file:
        for _ in range(3):
            os.pwrite(file.fileno(), noise(200 * KIB), 0)
            os.fsync(file.fileno())
        file.write(b"late")
        os.fchmod(file.fileno(), 0o4755)
        if os.geteuid() == 0:
            os.setxattr(file.fileno(), "security.capability", capability)
        os.utime(file.fileno(), ns=(5, 10**18 + 7))
    mount.remount()
    status = os.stat("mnt/f")
    assert (status.st_atime_ns, status.st_mtime_ns, status.st_mode) == (5, 10**18 + 7, 0o104755)
    assert os.stat("store/f").st_size < 300 * KIB
    assert os.geteuid() != 0 or os.getxattr("mnt/f", "security.capability") == capability
    shell("echo more >>mnt/f; touch later; test ! mnt/f -nt later")
    assert os.stat("mnt/f").st_mtime > 2e9 / 1.5


def test_dirty_data_is_never_a_hole(mount):
    with open("mnt/f", "wb", buffering=0) as file:
        file.write(b"head")
        file.seek(50 * MIB)
        file.write(b"tail")
        assert os.stat("mnt/f").st_blocks > 0
        shell("cp mnt/f copy; tar -S -cf a.tar -C mnt f; tar -xf a.tar; cmp f copy; cmp f mnt/f")
        assert os.lseek(file.fileno(), 4096, os.SEEK_DATA) == 50 * MIB
        assert os.lseek(file.fileno(), 0, os.SEEK_HOLE) <= MIB
        with pytest.raises(OSError) as raised:
            os.lseek(file.fileno(), 51 * MIB, os.SEEK_DATA)
        assert raised.value.errno == errno.ENXIO
    assert read("f") == b"head" + bytes(50 * MIB - 4) + b"tail"
    shell("truncate -s 1P mnt/f; fallocate -p -o 0 -l 2 mnt/f; fallocate -z -o 3 -l 1 mnt/f")
    assert run("head", "-c4", "mnt/f").stdout == b"\0\0a\0" and os.stat("store/f").st_size < KIB


def test_hard_links_share_their_size_at_once(mount):
    assert shell("""cd mnt; echo 1 >a; ln a b; exec 3>>a; echo 2 >&3; stat -c %s a b
                    rm a; echo 3 >&3; cat b""").stdout == b"4\n4\n1\n2\n3\n"


@pytest.mark.parametrize("removal", ["rm mnt/d/f", "echo new >mnt/d/g; mv mnt/d/g mnt/d/f; rm mnt/d/f"])
def test_an_open_file_outlives_its_name_and_its_directory(mount, removal):
    os.mkdir("mnt/d")
    with open("mnt/d/f", "w+b", buffering=0) as file:
        file.write(b"before ")
        shell(f"{removal}; rmdir mnt/d")
        assert os.listdir("store") == []
        file.write(b"after")
        os.fsync(file.fileno())
        os.fchmod(file.fileno(), 0o600)
        assert os.fstat(file.fileno()).st_nlink == 0
        assert read(f"/proc/self/fd/{file.fileno()}") == b"before after"


def test_a_mapping_that_outlives_its_descriptor_is_in_the_store_after_munmap(mount):
    write("mnt/f", bytes(MIB))
    run("python3", "-c", """if True:
        import ctypes, os
        libc = ctypes.CDLL(None)
        libc.mmap.restype = ctypes.c_void_p
        fd = os.open("mnt/f", os.O_RDWR)
        address = libc.mmap(None, 1 << 20, 3, 1, fd, 0)
        os.close(fd)
        ctypes.memmove(address + 70000, b"mapped", 6)""")
    mount.kill()
    assert run("bwzcat", "--range=70000:6", "store/f").stdout == b"mapped"


def test_mappings_reads_and_locks_agree(mount):
    with open("mnt/f", "w+b", buffering=0) as file:
        file.truncate(MIB)
        with mmap.mmap(file.fileno(), MIB) as mapped:
            mapped[5:9] = b"four"
            os.pwrite(file.fileno(), b"call", 9)
            assert mapped[5:13] == read("mnt/f")[5:13] == b"fourcall"
        fcntl.flock(file, fcntl.LOCK_EX)
        run("flock", "-n", "mnt/f", "true", status=1)
        fcntl.lockf(file, fcntl.LOCK_EX, 10, 0)
        attempt = "import fcntl; fcntl.lockf(open('mnt/f', 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB, 1, %d)"
        run("python3", "-c", attempt % 9, status=1)
        run("python3", "-c", attempt % 10)


def test_plain_files_pass_through_until_they_are_rewritten(mounts):
    os.mkdir("store")
    archive = compress(text(5000))
    write("store/log", b"old\n")
    write("store/x.bwz", archive)
    mounts()
    shell("echo more >>mnt/log; truncate -s 7 mnt/log")
    assert read("store/log") == read("mnt/log") == b"old\nmor" and read("mnt/x.bwz") == archive
    write("mnt/log", text(5000))
    assert read("mnt/log") == text(5000) and os.stat("store/log").st_size < 4000


def test_no_write_makes_a_file_pass_for_one_of_ours(mounts):
    os.mkdir("store")
    write("store/plain", b"p" * 9000)
    mount = mounts()
    write("mnt/f", text(5000))
    stored = read("store/f")
    write("mnt/copy", stored)
    with open("mnt/plain", "r+b", buffering=0) as file:
        for offset in reversed(range(0, len(stored), 3)):
            os.pwrite(file.fileno(), stored[offset:offset + 3], offset)
    mount.remount()
    assert read("mnt/copy") == stored and read("mnt/plain") == stored.ljust(9000, b"p")


def test_deep_paths_and_many_files_need_few_descriptors(mounts):
    mount = mounts(prefix=["prlimit", "--nofile=128:128"])
    count = 3000
    for number in range(count):
        write(f"mnt/{number}", b"%d" % number)
    deep = """python3 -c 'import os
for _ in range(300): os.makedirs(100 * "d", exist_ok=True); os.chdir(100 * "d")
%s'"""
    shell("cd mnt; " + deep % 'open("f", "w").write("deep")')
    assert all(read(f"mnt/{number}") == b"%d" % number for number in range(count))
    assert shell("cd mnt; " + deep % 'print(open("f").read())').stdout == b"deep\n"
    assert len(run("find", "mnt", "-type", "f", "-size", "+0", "-printf", ".").stdout) == count + 1
    assert mount.descriptors() < 64
    mount.stop()
    assert b"3001 files" in run("bwzfs", "--check", "store").stdout
    mount.start()
    shell("rm -r mnt/*")


def test_links_in_the_store_do_not_lead_the_daemon_outside(mounts):
    shell("mkdir -p outside store/d; echo secret >outside/f; echo inside >store/d/f")
    mounts(prefix=["prlimit", "--nofile=64:64"])
    directory = os.open("mnt/d", os.O_PATH)
    try:
        assert read(f"/proc/self/fd/{directory}/f") == b"inside\n"
        shell("mv store/d store/moved; ln -s ../outside store/d; cd mnt; mkdir {1..50}")
        for name in ("f", "new"):
            try:
                os.close(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, dir_fd=directory))
            except OSError as error:
                assert error.errno in (errno.ESTALE, errno.ENOENT, errno.EIO)
    finally:
        os.close(directory)
    assert os.listdir("outside") == ["f"] and read("outside/f") == b"secret\n"


@pytest.mark.threads
def test_threads_write_and_read_many_files_at_once(mounts):
    mount = mounts("block=64K,cache=1M")
    data, results = text(MIB), []

    def work(number):
        write(f"mnt/{number}", data[number:])
        with open("mnt/shared", "ab", buffering=0) as shared:
            for _ in range(50):
                shared.write(b"%d" % number * 1000)
        run("dd", f"if=mnt/{number}", "iflag=nocache", "count=0")
        results.append(read(f"mnt/{number}") == data[number:])

    threads = [threading.Thread(target=work, args=[number]) for number in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    mount.remount()
    assert results == [True] * 6
    assert [read("mnt/shared").count(b"%d" % number * 1000) for number in range(6)] == [50] * 6


@pytest.mark.unsanitized
def test_the_cache_bounds_memory_however_many_files_are_dirty(mounts):
    mount = mounts("cache=8M,threads=2")
    files = [open(f"mnt/{number}", "wb", buffering=0) for number in range(150)]
    for piece in range(3):
        for file in files:
            file.write(noise(300 * KIB, piece))
    for file in files:
        file.close()
    assert read("mnt/77") == b"".join(noise(300 * KIB, piece) for piece in range(3))
    assert mount.peak_memory() < 64 * MIB


@pytest.fixture
def own_mount(shared_directory, mounts, tmp_path):
    """Mounted by an ordinary user, who is given the device in a namespace of its own."""
    shell(f"mkdir store mnt; chown {NOBODY}:{NOBODY} store mnt")
    return f"""mkdir -p dev; mount -t tmpfs tmpfs dev; mknod -m 666 dev/fuse c 10 229
               if [ ! -e /etc/mtab ]; then  # fusermount3 needs it, and only booting makes it
                   cp -a /etc dev; ln -s /proc/self/mounts dev/etc/mtab; mount --bind dev/etc /etc
               fi
               mount --bind dev/fuse /dev/fuse; exec {" ".join(as_user())} bash -euc "$0" """


def test_an_ordinary_user_defers_files_that_forbid_writing(own_mount, mounts):
    mounts(store="proof", at="that-fuse-works")
    script = """
        trap 'fusermount3 -uzq mnt || true' EXIT
        bwzfs store mnt -o defer; seq 9999 | tee mnt/a >mnt/b; chmod 444 mnt/a; chmod 200 mnt/b
        changed=$(stat -c %z mnt/a); sleep 0.02; bwzfs -q --settle mnt; bwzfs -u mnt; bwzfs store mnt
        [[ $(stat -c %z mnt/a) == "$changed" ]]; seq 9999 | cmp - mnt/a; stat -c %a mnt/?; bwzfs -u mnt
        find store -type f -size +20k"""
    assert run("unshare", "-m", "bash", "-euc", own_mount, script).stdout == b"444\n200\n"


def test_an_ordinary_user_changes_packed_files_in_closed_directories(own_mount, mounts):
    mounts(store="proof", at="that-fuse-works")
    script = """
        trap 'fusermount3 -uzq mnt || true' EXIT
        mkdir store/d; echo a | tee store/d/f >store/d/g; chmod 555 store/d
        bwzfs -q --pack --solid store; ls store/d | wc -l; chmod 100 store/d
        bwzfs store mnt; echo b >>mnt/d/f; cat mnt/d/f mnt/d/g; stat -c %a store/d; bwzfs -u mnt"""
    assert run("unshare", "-m", "bash", "-euc", own_mount, script).stdout == b"0\na\nb\na\n100\n"


def test_an_ordinary_user_mounts_and_modes_do_not_stop_the_daemon(own_mount, mounts):
    mounts(store="proof", at="that-fuse-works")
    script = """
        trap 'fusermount3 -uzq mnt || true' EXIT
        bwzfs store mnt
        (umask 577; echo a >mnt/f; echo b >>mnt/f)
        echo 12345 >mnt/closed; chmod 0 mnt/closed
        cp /bin/true mnt/program; exec 3>>mnt/program; echo >&3; chmod 4555 mnt/program; exec 3>&-
        bwzfs -u mnt; bwzfs store mnt
        echo c >>mnt/f; stat -c '%a %s' mnt/f mnt/closed; stat -c %a mnt/program
        cat mnt/f 2>/dev/null || echo denied; chmod 600 mnt/f; cat mnt/f
        bwzfs -u mnt; bwzfs --check -q store; bwzfs --unpack -q store; stat -c '%a %s' store/closed"""
    output = run("unshare", "-m", "bash", "-euc", own_mount, script).stdout
    assert output.split() == b"200 6 0 6 4555 denied a b c 0 6".split()


def test_with_allow_other_files_belong_to_the_caller(shared_directory, mounts):
    mounts("allow_other")
    shell("cd mnt; mkdir -m 2770 team; chgrp 77 team; mkdir -m 777 open; echo >private; "
          "echo >acl; chmod 600 private acl; setfacl -m u:1000:r acl; setfacl -dm o::rwx open")
    member = [*as_user(1000, "--groups=77"), "bash", "-euc"]
    run(*member, "cd mnt; echo >team/f; mkdir team/d; ln -s x open/l; umask 77; echo >open/f; cat acl")
    assert shell("cd store; stat -c '%u:%g' team/f team/d open/l; stat -c %a open/f").stdout.split() \
        == [b"1000:77", b"1000:77", b"1000:1000", b"666"]
    for forbidden in ("cat mnt/private", "echo >mnt/new", "echo >mnt/acl"):
        assert b"Permission denied" in run(*member, forbidden, status=1).stderr
    shell("echo >mnt/open/s; chmod 4777 mnt/open/s")
    run(*member, "echo >>mnt/open/s")
    assert os.stat("store/open/s").st_mode == 0o100777
