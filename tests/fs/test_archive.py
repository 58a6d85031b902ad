"""bwzfs ARCHIVE MOUNTPOINT."""

import errno
import os
import stat
import tarfile

import pytest

from archives import MAKERS, forge, link_to, make_archive, outline_of, tar_of
from helpers import KIB, compress, flip, read, run, shell, text, write
from mounting import NOBODY, describe_tree, errno_of, in_child


@pytest.mark.parametrize("maker", [pytest.param("pax", marks=pytest.mark.threads), *sorted(set(MAKERS) - {"pax"})])
def test_it_shows_what_tar_extracts(mounts, maker):
    make_archive(maker, *["--no-index"] * (maker == "oldgnu"))
    shell("mkdir x; tar --xattrs --delay-directory-restore -C x -xpf a.tar")
    mount = mounts("threads=2", store="a.tar.bwz")
    assert describe_tree("mnt") == describe_tree("x") and len(os.listdir("mnt")) > 8
    if maker not in ("ustar", "python"):
        with open("mnt/sparse", "rb") as file:
            assert os.lseek(file.fileno(), 0, os.SEEK_DATA) == 3 << 20
    assert errno_of(write, "mnt/new", b"") == errno_of(os.unlink, "mnt/a") == errno.EROFS
    assert mount.log() == ""


def test_odd_names(mounts):
    write("a.bwz", compress(tar_of(
        ("/etc/passwd", b"inside"), ("../up", b"1"), ("a/../../up", b"2"), ("x/y/z", b"deep"), ("n" * 256, b""),
        ("out", b"", link_to("/etc", tarfile.SYMTYPE)), ("out/passwd", b"mine"), ("twice", b"old"), ("twice", b"new"),
        ("gone/child", b""), ("gone", b"a file now"), ("hard", b"", link_to("../../etc/passwd")),
        ("x", b"", {"type": tarfile.DIRTYPE, "mode": 0o700}), (".", b"root"))))
    mount = mounts(store="a.bwz")
    assert {name: facts[4] for name, facts in describe_tree("mnt").items() if stat.S_ISREG(facts[0])} == {
        "etc/passwd": b"inside", "x/y/z": b"deep", "out/passwd": b"mine", "twice": b"new", "gone": b"a file now"}
    assert (os.stat("mnt/x").st_mode, os.stat("mnt/x/y").st_mode, os.stat("mnt").st_nlink) == (0o40700, 0o40755, 5)
    assert mount.log().count("left out") == 5


def test_a_long_directory(mounts):
    names = [f"file-{number}" for number in range(3000)]
    write("a.bwz", compress(tar_of(*((name, name.encode()) for name in names))))
    mounts(store="a.bwz")
    assert os.listdir("mnt") == names and read("mnt/file-2999") == b"file-2999"


def test_damage_costs_only_its_members(mounts):
    write("a.bwz", compress(tar_of(("lost", text(50 * KIB)), ("gap", text(50 * KIB)), ("kept", b"kept")), "-b32K"))
    flip("a.bwz", 300)
    mount = mounts(store="a.bwz")
    assert errno_of(read, "mnt/lost") == errno.EIO and read("mnt/kept") == b"kept"
    assert "a.bwz/lost: cannot read" in mount.log()
    true, false = tar_of(("true", b"content")), tar_of(("false", b"content"))
    write("b.bwz", forge(true, outline_of(false[:512], 18)))
    mounts(store="b.bwz", at="other")
    assert errno_of(read, "other/false") == errno.EIO


def test_what_is_no_whole_archive_is_refused():
    os.mkdir("mnt")
    for content, cause in ((b"plain", b"not in bwz format"), (compress(text(KIB)), b"not a tar"),
                           (compress(tar_of(("a", bytes(9000)))[:2000]), b"cut short")):
        message = run("bwzfs", write("a.bwz", content), "mnt", status=1).stderr
        assert b"a.bwz: " in message and cause in message


def test_others_are_held_to_the_modes(shared_directory, mounts):
    write("a.bwz", compress(tar_of(("private", b"1", {"mode": 0o600}), ("public", b"2", {"mode": 0o644}))))
    mounts("allow_other", store="a.bwz")
    assert in_child(lambda: (errno_of(read, "mnt/private"), read("mnt/public")), NOBODY)() == (errno.EACCES, b"2")


def test_a_daemon_that_has_scanned_with_threads(mounts):
    mounts(store="proof", at="that-fuse-works")
    write("a.bwz", compress(tar_of(("f", text(900 * KIB)), ("g", text(900 * KIB, 1))), "--no-index", "-b64K"))
    shell("mkdir mnt; bwzfs -o threads=2 a.bwz mnt")
    try:
        assert read("mnt/g") == text(900 * KIB, 1)
    finally:
        run("bwzfs", "-u", "mnt")


@pytest.mark.parametrize("maker", ["tar --acls", "tar --xattrs", "tar --xattrs --acls", "bsdtar --format=pax"])
def test_acls_are_shown_and_enforced(shared_directory, mounts, maker):
    shell(f"""mkdir -p t/closed t/handed; cd t; echo 1 | tee denied granted masked closed/f by-group >plain
              setfacl -m u:nobody:- denied closed; chmod 600 granted masked by-group; ln granted link
              setfacl -m u:{NOBODY}:r granted; setfacl -m u:nobody:r,m::- masked
              chgrp {NOBODY} by-group; setfacl -m u:4001:rw,g:4002:r by-group; setfacl -dm u:4001:rx handed
              {maker} -cf - . | bwz >../a.bwz""")
    mount = mounts("allow_other", store="a.bwz")

    def rights(root):
        names = ["denied", "granted", "link", "masked", "closed/f", "by-group", "plain"]
        return in_child(lambda: [(errno_of(read, f"{root}/{name}"), os.access(f"{root}/{name}", os.R_OK))
                                 for name in names], NOBODY)()

    assert rights("mnt") == rights("t") and mount.log() == ""
    assert describe_tree("mnt", times=False) == describe_tree("t", times=False)


@pytest.mark.parametrize("acl", [{"SCHILY.acl.access": "user::rw-,bogus"},
                                 {"SCHILY.xattr.system.posix_acl_access": "x"},
                                 {"SCHILY.acl.ace": "user:nobody:r::deny:65534,everyone@:r::allow"}], ids=range(3))
def test_an_acl_that_cannot_be_enforced_closes_its_file(shared_directory, mounts, acl):
    write("a.bwz", compress(tar_of(("f", b"1", {"mode": 0o644, "pax_headers": acl}))))
    mount = mounts("allow_other", store="a.bwz")
    assert in_child(lambda: errno_of(read, "mnt/f"), NOBODY)() == errno.EACCES and "f: its ACL" in mount.log()


def test_access_tells_what_would_work(mounts):
    write("a.bwz", compress(tar_of(("data", b"1", {"mode": 0o644}), ("d/program", b"1", {"mode": 0o755}))))
    mounts(store="a.bwz")
    assert [[os.access(f"mnt/{name}", right) for right in (os.R_OK, os.W_OK, os.X_OK)]
            for name in ("data", "d/program", "d")] == [[True, False, False], [True, False, True], [True, False, True]]


def test_allow_root_lets_no_other_read_what_is_cached(shared_directory, mounts):
    write("a.bwz", compress(tar_of(("f", b"1", {"mode": 0o600}))))
    mounts("allow_root", store="a.bwz")
    assert read("mnt/f") == read("mnt/f") == b"1"
    assert in_child(lambda: errno_of(read, "mnt/f"), NOBODY)() == errno.EACCES


def test_the_rest_of_a_file_is_not_left_out_in_silence(mounts):
    shell("seq 30000 >big; echo small >last; tar -V label -M -L 100 -cf 1.tar -f 2.tar big last; bwz 2.tar")
    mount = mounts(store="2.tar.bwz")
    assert os.listdir("mnt") == ["last"] and "big: left out" in mount.log() and "label" not in mount.log()
