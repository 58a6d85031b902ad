"""What bwz writes: who may read it, where it can go, its holes and its header."""

import os
import subprocess

import pytest

from helpers import BUILD, MIB, compress, noise, read, run, shell, text, write
from mounting import NOBODY, as_user

DATA = text(20000)


def acl(path):
    return run("getfacl", "-cnE", path).stdout.split()


def mode(path):
    return os.stat(path).st_mode & 0o7777


def test_an_acl_is_kept_both_ways():
    write("f", DATA).chmod(0o600)
    shell("setfacl -m u:nobody:rw f")
    before = acl("f")
    run("bwz", "f")
    assert acl("f.bwz") == before
    run("bwz", "-d", "f.bwz")
    assert acl("f") == before


@pytest.mark.parametrize("start, entries, narrowed", [
    (0o600, "u:nobody:rw", 0o600), (0o644, "u:nobody:-", 0o600), (0o664, "g:77:-", 0o660),
    (0o644, "u:nobody:rw", 0o644)])
def test_where_an_acl_cannot_be_kept_no_one_gains(disks, start, entries, narrowed):
    disk = disks("ramfs")
    write("f", DATA).chmod(start)
    run("setfacl", "-m", entries, "f")
    run("bwz", "f", "-o", disk / "out")
    assert mode(disk / "out") == narrowed


def test_a_directory_lends_its_acl_only_to_what_comes_from_stdin():
    shell("mkdir d; setfacl -dm u:nobody:rw d; echo >d/by-shell")
    write("f", DATA).chmod(0o640)
    shell("bwz f -o d/named; bwz -o d/piped <f")
    assert acl("d/named") == acl("f") and acl("d/piped") == acl("d/by-shell")


@pytest.mark.parametrize("command", ["bwz -o out <f", "bwz -o out <<<text", "cat f | bwz -o out",
                                     "bwz /dev/stdin -o out <f", "bwz <(cat f) -o out"])
def test_standard_input_lends_nothing(command):
    write("f", DATA).chmod(0o400)
    os.utime("f", (5, 5))
    shell(f"umask 022; {command}")
    assert mode("out") == 0o644 and os.stat("out").st_mtime > 5


def test_a_private_output_or_fifo_does_not_give_an_open_file():
    shell("""umask 022; echo >old; chmod 600 old; echo new | bwz -fo old
             mkfifo -m 600 fifo; echo secret >fifo & bwz fifo -o out""")
    assert mode("old") == mode("out") == 0o600


@pytest.mark.parametrize("directory_mode", [0o755, 0o1777])
def test_a_file_that_may_be_written_but_not_replaced(shared_directory, directory_mode):
    shell(f"mkdir d own; chmod {directory_mode:o} d; echo old >d/out; chmod 666 d/out; chown {NOBODY} own")
    os.chown(write("own/f", DATA), NOBODY, NOBODY)
    inode = os.stat("d/out").st_ino
    assert b"not in bwz" in run(*as_user(), "bwz", "-df", "own/f", "-o", "d/out", status=1).stderr
    assert read("d/out") == b"old\n"
    run(*as_user(), "bwz", "-f", "--rm", "own/f", "-o", "d/out")
    assert run("bwzcat", "d/out").stdout == DATA and os.stat("d/out").st_ino == inode
    assert os.listdir("d") == ["out"] and os.listdir("own") == []


def test_in_place_the_source_outlives_a_failure_and_lends_its_privacy(shared_directory, small_disk):
    shell(f"chmod 755 disk; echo >disk/out; mkdir own; chown {NOBODY} disk/out own")
    os.chown(write("own/f", noise(5 * MIB)), NOBODY, NOBODY)
    os.chmod("own/f", 0o600)
    assert b"No space" in run(*as_user(), "bwz", "-f", "--rm", "own/f", "-o", "disk/out", status=1).stderr
    assert read("own/f") == noise(5 * MIB) and read("disk/out") == b"" and mode("disk/out") == 0o600


def test_other_places_that_the_shell_can_write(shared_directory):
    write("f", DATA)
    shell("""ln -s target dangling; bwz -f f -o dangling; test -L dangling; bwzcat target | cmp - f
             exec 3>held 4>gone; rm gone; bwz -f f -o /dev/fd/3; bwz -f f -o /dev/fd/4
             bwzcat /dev/fd/3 | cmp - f; bwzcat /dev/fd/4 | cmp - f
             touch bound point; unshare -m sh -ec 'mount --bind bound point; bwz -f f -o point'
             bwzcat bound | cmp - f""")
    assert not [name for name in os.listdir() if name.startswith(".bwz") or "deleted" in name]


def test_a_sparse_file_is_sparse_again(small_disk):
    shell("""cd disk; echo x >img; truncate -s 50M img; echo y >>img; truncate -s 100M img; cp img ../img
             bwz -1 img; bwz -dk img.bwz; cmp img ../img; bwzcat img.bwz img.bwz >twice
             cat img img | cmp - twice""")
    assert b"No space" in run("bwz", "-df", "--no-sparse", "disk/img.bwz", status=1).stderr


def test_holes_never_leave_old_bytes():
    data = b"a" + bytes(9000) + b"b" + bytes(9000)
    write("f.bwz", compress(data))
    write("over", b"x" * 30000)
    shell("bwzcat f.bwz 1<>over; echo >log; bwzcat f.bwz >>log; { bwzcat f.bwz; echo; } >then")
    assert read("over") == data.ljust(30000, b"x") and read("log") == b"\n" + data
    assert read("then") == data + b"\n"


@pytest.mark.parametrize("flags, level, has_note", [
    ("-12", 9, True), ("-19 -q", 9, False), ("-c100", 9, True), ("-1 -2", 2, False), ("-9k1", 1, False),
    ("-" + "9" * 30, 9, True)])
def test_a_level_is_the_whole_number(flags, level, has_note):
    result = run("bwz", *flags.split(), input=DATA)
    assert result.stdout == compress(DATA, f"-{level}") and (b"level" in result.stderr) == has_note


def announced_size(frame):
    script = f"""import ctypes, sys
get = ctypes.CDLL("{BUILD}/lib/libbwz.so").BWZ_getFrameContentSize
get.restype = ctypes.c_longlong
print(get(sys.stdin.buffer.read(), {min(len(frame), 14)}))"""
    return int(run("python3", "-c", script, input=frame).stdout)


@pytest.mark.unsanitized
@pytest.mark.parametrize("size", [0, 1, 300000])
def test_a_file_announces_its_size(size):
    assert announced_size(run("bwz", "-cb64K", write("f", text(size))).stdout) == size


@pytest.mark.parametrize("path", ["/proc/filesystems", "/sys/class/net/lo/mtu"])
def test_files_that_misstate_their_size(path):
    assert run("bwzcat", input=run("bwz", "-c", path).stdout).stdout == read(path) != b""


def test_a_file_that_grows_while_it_is_read():
    write("log", noise(4 * MIB))
    with subprocess.Popen(["bwz", "-cT1", "-b64K", "log"], stdout=subprocess.PIPE) as process:
        start = process.stdout.read(1)
        with open("log", "ab") as log:
            log.write(b"more")
        packed = start + process.stdout.read()
    assert process.returncode == 0 and run("bwzcat", input=packed).stdout == noise(4 * MIB) + b"more"


@pytest.mark.parametrize("command, candidates", [
    ("bwz --re", "--recover --recursive"), ("bwzgrep --no a", "--no-filename --no-messages"),
    ("bwzfs --un", "--unmount --unpack"), ("bwz-transform --=", "--inverse --matrix")])
def test_an_ambiguous_option_lists_its_candidates(command, candidates):
    message = run(*command.split(), status=2).stderr.decode()
    assert "ambiguous" in message and all(candidate in message for candidate in candidates.split())


def test_an_append_only_directory(disks):
    disks("ext4")
    write("f", b"first")
    shell("mkdir disk/log; chattr +a disk/log; bwz f -o disk/log/out")
    assert run("bwzcat", "disk/log/out").stdout == b"first"
    run("bwz", "-fo", "disk/log/out", input=b"second")
    assert run("bwzcat", "disk/log/out").stdout == b"second"
    assert os.listdir("disk/log") == ["out"]


def test_quiet_does_not_hide_that_a_secret_is_shown(shared_directory):
    shell(f"echo secret >f; chown {NOBODY} f; chmod 600 f; mkdir -m 755 d; touch d/out; chmod 666 d/out")
    assert b"more people can read it" in run(*as_user(), "bwz", "-qf", "f", "-o", "d/out").stderr
