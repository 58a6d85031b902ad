"""Solid stores: what is packed, and what the mount and the tools make of it."""

import errno
import gzip
import mmap
import os
import threading

import pytest

from archives import tar_of
from disks import BOUNDED
from helpers import KIB, compress, flip, let_changes_show, read, run, shell, text, write
from mounting import NOBODY, describe_tree, errno_of, in_child, make_varied_tree
from solid import contents_of, fill_tree, loose, make_solid, pack, packs
from test_conversion import stats
from test_space import fill


@pytest.mark.threads
def test_there_and_back(mounts):
    make_varied_tree("store", text(400 * KIB))
    contents = fill_tree("store", 300)
    shell("cd store; chmod 600 f1 f2; chmod 755 f3; chmod 555 d; seq 99 | gzip >zipped; touch -d 1960-01-01 f4")
    expected, root_time, plain = describe_tree("store"), os.stat("store").st_mtime_ns, stats()
    pack()
    assert loose() == ["a", "d", "dir", "empty", "fifo", "null", "sparse", "zipped"] and loose("store/d") == []
    solid = stats()
    assert [solid[key] for key in ("files", "content bytes")] == [plain[key] for key in ("files", "content bytes")]
    assert solid["disk bytes"] < plain["disk bytes"] / 3 and solid["packed files"] == 602
    before = packs()
    assert b"packed 0 files" in pack().stderr and packs() == before
    run("bwzfs", "--pack", "--level=1", "store")
    run("bwzfs", "--check", "store")
    for options in ("rw", "ro", "expand"):
        mount = mounts(options)
        assert describe_tree("mnt") == expected
        mount.stop()
    shell("mkdir x; for pack in store/d/.bwzfs-pack-*; do tar -I bwz -C x -xf $pack; done")
    assert contents_of("x") == {name[2:]: content for name, content in contents.items() if name.startswith("d/")}
    run("bwzfs", "--unpack", "store")
    assert describe_tree("store") == expected and os.stat("store").st_mtime_ns == root_time


CHANGES = ["echo more >>f1", ": >f1", "truncate -s 7 f1", "chmod 600 f1", "chown 7:8 f1", "touch -d @5 f1", "mv f1 d/g",
           "mv f1 d/f2", "mv f1 f2", "ln f1 g", "setfattr -n user.a -v b f1", "rm f1", "rm f*", "rm -r d", "mv d e",
           "rm f1; seq 3 >f1", "seq 3 >g; mv g f1", "sed -i s/e/E/ f1", "cp f1 g", "rm f1; mkdir f1", "chmod -R go= .",
           "chmod 555 d; echo more >>d/f1", "setfacl -d -m u:7:rwx d; echo more >>d/f1"]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_and_packing_again(mounts, change):
    make_solid()
    fill_tree("plain")
    mount = mounts()
    numbers = {name: os.stat(f"mnt/{name}").st_ino for name in ("f5", "f6")}
    for root in ("mnt", "plain"):
        shell(f"cd {root}; {change}")
    expected = describe_tree("plain", times=False)
    assert describe_tree("mnt", times=False) == expected
    if change == "chmod 600 f1":
        shell("echo 2 >/proc/sys/vm/drop_caches")
    for entry in os.scandir("mnt"):
        assert entry.inode() == os.lstat(entry).st_ino == numbers.get(entry.name, entry.inode())
    before = describe_tree("mnt")
    for step in (lambda: None, pack):
        mount.stop()
        step()
        mount.start()
        assert describe_tree("mnt") == before
    assert all(path.name.rstrip("0").endswith("-") for path in packs()) and len(loose()) <= 4
    assert mount.log() == ""


def test_taking_a_file_out_leaves_its_neighbours_and_the_directory_as_they_were(mounts):
    make_solid()
    mount = mounts()
    before = describe_tree("mnt")
    os.close(os.open("mnt/d/f1", os.O_WRONLY))
    assert loose("store/d") == ["f1"] and len(packs("store/d")) == len(packs()) == 1
    mount.remount()
    assert describe_tree("mnt") == before


@pytest.mark.threads
def test_open_files_follow(mounts):
    contents = make_solid()
    mounts()
    with open("mnt/f1", "rb", 0) as changed, open("mnt/d/f1", "rb", 0) as deleted, open("mnt/d/f2", "rb", 0) as other:
        mapped = mmap.mmap(changed.fileno(), 0, prot=mmap.PROT_READ)
        shell("printf new | dd of=mnt/f1 conv=notrunc status=none; rm -r mnt/d")
        assert mapped[:] == changed.read() == b"new" + contents["f1"][3:]
        mapped.close()
        os.fchmod(other.fileno(), 0o600)
        assert (deleted.read(), other.read()) == (contents["d/f1"], contents["d/f2"])
        assert (os.fstat(deleted.fileno()).st_nlink, os.fstat(other.fileno()).st_mode) == (0, 0o100600)
        os.fsync(deleted.fileno())


def test_a_long_listing_while_its_files_change(mounts):
    make_solid(count=700)
    mounts()
    shell("cd mnt/d; seq -f 'empty-%g' 300 | xargs touch")
    seen = []
    for entry in os.scandir("mnt/d"):
        seen.append(entry.name)
        (os.unlink if len(seen) % 50 else os.utime)(entry)
    assert len(seen) == len(set(seen)) == 1000 and len(os.listdir("mnt/d")) == 20


@pytest.mark.threads
def test_many_at_once(mounts):
    contents = make_solid(count=400)
    mount = mounts(prefix=["prlimit", "--nofile=128"])
    failures = []

    def work(share):
        try:
            for name in list(contents)[share::4]:
                assert read(f"mnt/{name}") == contents[name]
                if share == 0:
                    os.unlink(f"mnt/{name}")
                elif share == 1 and name.endswith("33"):
                    os.utime(f"mnt/{name}")
                elif share == 2 and name.endswith("0"):
                    assert len(os.listdir("mnt/d")) >= 300
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=work, args=[share]) for share in range(4)]
    for method in (threading.Thread.start, threading.Thread.join):
        list(map(method, threads))
    assert failures == []
    mount.remount()
    assert contents_of("mnt") == {name: contents[name] for number, name in enumerate(contents) if number % 4}


@pytest.mark.parametrize("kind", BOUNDED)
def test_on_a_full_disk(disks, mounts, kind):
    disks(kind)
    contents = make_solid("disk/store", 40)
    mount = mounts(store="disk/store")
    fill()
    assert contents_of("mnt") == contents
    for name in ("f1", "f2", "d/f3"):
        os.unlink(f"mnt/{name}")
        del contents[name]
    os.truncate("mnt/f5", 0)
    contents["f5"] = b""
    fill()
    assert errno_of(os.chmod, "mnt/d/f7", 0o600) in (0, errno.ENOSPC)
    assert contents_of("mnt") == contents
    shell("rm -r mnt/d")
    mount.remount()
    assert contents_of("mnt") == {name: content for name, content in contents.items() if "/" not in name}


def test_deleting_when_the_new_name_needs_a_block(disks, mounts):
    disks("ext4")
    contents = make_solid("disk/store")
    mounts(store="disk/store")
    fill()
    for number in range(1000):
        if errno_of(write, f"disk/store/d/{number}", b"") != 0:
            break
    assert errno_of(write, f"disk/store/d/{'n' * 32}", b"") == errno.ENOSPC
    os.unlink("mnt/d/f1")
    assert not os.path.exists("mnt/d/f1") and read("mnt/d/f2") == contents["d/f2"]


def readable_by_nobody():
    return shell("find store -type f -readable -exec bwz -dcf {} + 2>/dev/null || true", user=NOBODY, group=NOBODY,
                 extra_groups=[]).stdout


@pytest.mark.parametrize("change", ["chmod 600 s", "setfacl -m u:65534:- s", "rm s", "mv s p/s"])
def test_a_pack_lets_no_one_read_more(shared_directory, mounts, change):
    fill_tree("store")
    shell("""cd store; mkdir -m 700 p; echo SECRET >s
             for name in mode1 mode2 owner1 owner2 acl1 acl2 group1 group2; do echo PRIVATE >$name; done
             chmod 640 mode? owner? group?; chown 7 owner?; chgrp 8 group?; setfacl -m u:65534:- acl?""")
    pack()
    assert loose() == ["acl1", "acl2", "d", "owner1", "owner2", "p"]
    assert b"SECRET" in readable_by_nobody() and b"PRIVATE" not in readable_by_nobody()
    mounts("allow_other")
    assert in_child(lambda: [errno_of(read, "mnt/mode1"), errno_of(os.unlink, "mnt/f1"), errno_of(read, "mnt/f1")],
                    NOBODY)() == [errno.EACCES, errno.EACCES, 0]
    shell(f"cd mnt; {change}")
    assert b"SECRET" not in readable_by_nobody()


def test_a_forged_pack_gains_nothing(shared_directory, mounts):
    os.mkdir("store")
    signed = {"uname": "bwzfs:packed", "mode": 0o644}
    forged = [("owned", b"1", signed), ("unsigned", b"2", {"mode": 0o644}),
              ("setuid", b"3", {**signed, "mode": 0o4755}),
              ("../up", b"4", signed), ("link", b"", {**signed, "type": b"2", "linkname": "/"})]
    for number, member in enumerate(forged):
        os.chown(write(f"store/.bwzfs-pack-{number:016x}-0", compress(tar_of(member))), NOBODY, NOBODY)
    mount = mounts("allow_other,suid")
    assert os.stat("mnt/owned").st_uid == NOBODY and loose("mnt") == ["owned"] and len(packs("mnt")) == 4
    assert "the files of a pack here are missing" in mount.log()
    assert errno_of(write, f"mnt/.bwzfs-pack-{9:016x}-0", b"") == errno.EPERM


@pytest.mark.threads
@pytest.mark.parametrize("options", ["ro", "ro,allow_other"])
def test_changes_beside_a_read_only_mount(mounts, options):
    contents = fill_tree("store")
    mounts(options, at="view")
    assert contents_of("view") == contents
    pack()
    let_changes_show()
    assert contents_of("view") == contents
    mount = mounts()
    with open("view/f1", "rb", 0) as changed, open("view/d/f1", "rb", 0) as deleted:
        assert changed.read() == contents["f1"]
        shell("seq 3 >mnt/f1; rm mnt/d/f1; chmod 600 mnt/f2")
        let_changes_show()
        assert os.pread(changed.fileno(), 99, 0) == b"1\n2\n3\n" and not os.path.exists("view/d/f1")
        assert deleted.read() == contents["d/f1"]
    expected = describe_tree("mnt")
    let_changes_show()
    assert describe_tree("view") == expected
    mount.stop()
    run("bwzfs", "--unpack", "store")
    let_changes_show()
    assert describe_tree("view") == expected


def test_a_part_of_a_solid_store_mounts(mounts):
    contents = make_solid()
    shell("cp -a store/d copy; cp -a store/d copy/again")
    mounts(store="copy")
    assert read("mnt/again/f1") == read("mnt/f1") == contents["d/f1"] and not os.path.samefile("mnt/f1", "mnt/again/f1")


def test_damage(mounts):
    contents = make_solid()
    flip(packs()[0], 200)
    write(packs("store/d")[0], b"nothing like a pack")
    report = run("bwzfs", "--check", "store", status=1).stdout
    assert b"store/f3: damaged" in report and b"a pack that cannot be opened" in report
    assert b"corrupt" in run("bwzgrep", "-r", "x", "store", status=2).stderr
    before = contents_of("store")
    assert run("bwzfs", "--unpack", "store", status=1).stderr.count(b".bwzfs-pack-") == 2
    assert contents_of("store") == before
    mounts()
    assert errno_of(read, "mnt/f1") == errno.EIO and len(packs("mnt/d")) == 1
    shell("seq 3 >mnt/f1; rm mnt/f2; seq 4 >mnt/g; mv mnt/g mnt/f3; rm -r mnt/d")
    assert read("mnt/f1") == b"1\n2\n3\n" and len(read("mnt/f3")) == 8
    assert len(os.listdir("mnt")) == len(contents) / 2 - 1


@pytest.mark.parametrize("flags", ["-n", "-c", "-L", "-l --include=f1*"])
def test_search(mounts, flags):
    fill_tree("store")
    shell("echo needle | tee -a store/f1 store/f10 store/d/f2 store/d/f3 >>store/f4")
    write("store/d/zipped", gzip.compress(b"needle\n"))
    pack()
    mount = mounts()
    shell("rm mnt/f1; seq 3 >mnt/d/f2; cp -r mnt plain; zcat mnt/d/zipped >plain/d/zipped")
    mount.stop()
    found = run("bwzgrep", "-r", *flags.split(), "needle", cwd="store").stdout
    expected = run("grep", "-r", *flags.split(), "needle", cwd="plain").stdout
    assert sorted(found.splitlines()) == sorted(expected.splitlines())


def test_a_packed_file_keeps_its_name_from_an_expanded_one(mounts):
    contents = make_solid()
    archive = write("store/f1.bwz", compress(b"other")).read_bytes()
    mounts("expand")
    assert read("mnt/f1") == contents["f1"] and read("mnt/f1.bwz") == archive
    assert sorted(name for name in os.listdir("mnt") if name in ("f1", "f1.bwz")) == ["f1", "f1.bwz"]


def test_a_small_tar_stays_searchable_by_member():
    fill_tree("store")
    write("store/small.tar", tar_of(("inner", b"needle\n")))
    pack()
    assert run("bwzgrep", "-rs", "--members", "needle", "store",
               status=None).stdout == b"store/small.tar:inner:needle\n"


def test_a_pack_that_a_crash_left_open_is_closed_at_the_next_mount(mounts):
    make_solid()
    write("store/f1", b"taken out, and then the daemon died")
    mounts()
    os.chmod("mnt/f1", 0o600)
    assert packs()[0].stat().st_mode & 0o77 == 0
