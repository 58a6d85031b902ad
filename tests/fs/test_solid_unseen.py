"""A program on the mount cannot tell that a file is packed."""

import errno
import os
import shutil
import time

import pytest

from helpers import KIB, ROOT, flip, let_changes_show, needs_history, noise, read, run, shell, text, write
from mounting import describe_tree, errno_of, forget_inodes, status_of
from solid import contents_of, fill_tree, loose, make_solid, pack, packs


@pytest.mark.parametrize("change", ["echo more >>f1", ": >f1", "chmod 600 f1", "mv f1 g", "mv f1 f2", "rm f1",
                                    "ln f1 g", "sed -i s/e/E/ f1", "setfattr -n user.a -v b f1"])
def test_a_change_leaves_the_neighbours_alone(mounts, change):
    make_solid()
    mount = mounts()
    before = [status_of(f"mnt/f{number}") for number in range(3, 12)]
    assert all(status["st_ino"] < 1 << 53 for status in before)
    shell(f"cd mnt; {change}")
    for forget in (forget_inodes, mount.remount):
        forget()
        device = {"st_dev": os.stat("mnt").st_dev}  # the kernel picks one for each mount
        assert [status_of(f"mnt/f{number}") for number in range(3, 12)] == [status | device for status in before]


def test_leaving_a_pack_is_no_change_but_what_follows_is(mounts):
    make_solid()
    mount = mounts("attr_timeout=0")

    def identities():
        return [(status.st_ino, status.st_ctime_ns, status.st_mtime_ns)
                for status in map(os.stat, ("mnt/d", "mnt/d/f1"))]

    before = identities()
    time.sleep(0.02)
    os.close(os.open("mnt/d/f1", os.O_RDWR))
    forget_inodes()
    assert loose("store/d") == ["f1"] and identities() == before and os.listxattr("mnt/d/f1") == []
    os.link("mnt/d/f1", "mnt/d/g")
    assert all(now[1] > then[1] for now, then in zip(identities(), before))
    mount.remount()
    assert os.stat("mnt/d/f1").st_ino == before[1][0]


READ_ONLY = ["ro", "ro,allow_other"]


@pytest.mark.threads
@pytest.mark.parametrize("options", READ_ONLY)
@pytest.mark.parametrize("change", ["seq 9 >store/new; bwzfs --pack --solid store", "bwzfs --unpack store",
                                    "seq 9 >store/new; mv store/new store/f1; bwzfs --pack --solid store",
                                    "bwzfs store rw; seq 9 >rw/new; mv rw/new rw/f1; bwzfs -u rw",
                                    "bwzfs store rw; rm rw/f*; seq 9 >rw/f1; bwzfs -u rw"])
def test_an_open_file_stays_that_file(mounts, options, change):
    contents = make_solid()
    mounts(options)
    with open("mnt/f1", "rb", 0) as file:
        number = os.fstat(file.fileno()).st_ino
        shell(f"mkdir rw; {change}")
        let_changes_show()
        assert (file.read(), os.fstat(file.fileno()).st_ino) == (contents["f1"], number)
    mounts("ro", at="fresh")
    assert describe_tree("mnt") == describe_tree("fresh")


@pytest.mark.parametrize("kind", [None, "overlay"])
def test_a_pack_that_arrives_slowly_and_gets_another_owner(disks, mounts, kind):
    store = f"{disks(kind) if kind else '.'}/store"
    contents = make_solid("origin")
    mounts("ro", store=store)
    source = packs("origin")[0]
    with open(f"{store}/{source.name}", "wb", 0) as copy:
        copy.write(read(source)[:100])
        let_changes_show()
        assert os.listdir("mnt") == [source.name] and os.path.exists(f"mnt/{source.name}")
        copy.write(read(source)[100:])
        let_changes_show()
        assert contents_of("mnt") == {name: content for name, content in contents.items() if "/" not in name}
        assert not os.path.exists(f"mnt/{source.name}")
    os.chown(f"{store}/{source.name}", 7, 8)
    let_changes_show()
    assert (os.stat("mnt/f1").st_uid, os.stat("mnt/f1").st_gid) == (7, 8)


@pytest.mark.threads
def test_a_mounted_subfolder_never_misses_a_file(mounts):
    contents = fill_tree("store", 40)
    mounts("ro", store="store/d")
    assert len(os.listdir("mnt")) == 40
    for command in ("--pack --solid", "--pack --solid --level=1", "--unpack", "--pack --solid"):
        run("bwzfs", *command.split(), "store")
        assert all(read(f"mnt/f{number}") == contents[f"d/f{number}"] for number in range(40))
    let_changes_show()
    assert sorted(os.listdir("mnt")) == sorted(f"f{number}" for number in range(40))


def test_a_damaged_file_can_be_moved_and_healed(mounts):
    os.mkdir("store")
    data = noise(90 * KIB)
    for name in "ab":
        write(f"store/{name}", data)
    pack("store", "-oblock=16K")
    flip(packs()[0], 40 * KIB)
    mount = mounts()
    shell("mv mnt/a mnt/aside; chmod 600 mnt/aside")
    mount.stop()
    assert b"store/aside: damaged: bytes" in run("bwzfs", "--check", "store", status=1).stdout
    mount.start()
    with open("mnt/aside", "r+b", 0) as file:
        assert errno_of(os.pread, file.fileno(), 1, 40 * KIB) == errno.EIO
        assert os.pread(file.fileno(), 9, 0) == data[:9] and os.pread(file.fileno(), 9, 80 * KIB) == data[80 * KIB:][:9]
        os.pwrite(file.fileno(), data[24 * KIB:56 * KIB], 24 * KIB)
    mount.remount()
    assert read("mnt/aside") == read("mnt/b") == data


@pytest.mark.parametrize("change", ["echo newer >f1", "echo newer >f1; touch -d 1999-01-01 f1",
                                    "cp -p f1 ../t; echo newer >f1; touch -r ../t f1"])
def test_a_copy_that_deletes_nothing(mounts, change):
    fill_tree("store")
    shell(f"rsync -a store/ copy; (cd store; {change})")
    pack()
    shell("rsync -a store/ copy")
    report = run("bwzfs", "--check", "copy", status=1).stdout
    assert report.count(b"may be out of date") == 1 and b"copy/f1: may" in report
    for command in (["--unpack"], ["--pack", "--solid"]):
        assert b"copy/f1: a pack has another version" in run("bwzfs", *command, "copy", status=1).stderr
    mount = mounts(store="copy")
    shell("cd mnt; rm f[02-9] f1?")
    mount.stop()
    assert "may hide a newer version" in mount.log()
    shutil.copytree("copy", "second")
    os.unlink("copy/f1")
    mount.start()
    assert read("mnt/f1") == b"newer\n"
    mounts(store="second", at="other")
    os.rename("other/f1", "other/old")
    assert read("other/f1") == b"newer\n" and read("other/old") == text(1000, 1)
    shell("rm other/f1 other/old")
    assert os.listdir("other") == ["d"] and packs("second") == []


def label_tree():
    fill_tree("store")
    shell("""cd store; setfattr -n security.selinux -v system_u:object_r:etc_t:s0 f* d/*
             setfattr -n user.a -v 1 f1 f2; setfattr -n user.b -v '' f1 f2 f3 f4; setfattr -n user.a -v 1 f3
             setfattr -n user.own -v x f5; cp /bin/true f6; cp /bin/true f7; setcap cap_chown+p f6 cap_chown+p f7""")
    return describe_tree("store")


def test_files_with_equal_attributes_share_a_pack(mounts):
    expected = label_tree()
    pack()
    assert loose() == ["d", "f4", "f5", "f6", "f7"] and len(packs()) == 2
    before = packs()
    assert b"packed 0 files" in pack().stderr and packs() == before
    mount = mounts()
    assert describe_tree("mnt") == expected
    os.close(os.open("mnt/f1", os.O_RDWR))
    assert describe_tree("mnt") == expected
    mount.stop()
    assert b"unpacked 24 files" in run("bwzfs", "--unpack", "store").stderr
    assert describe_tree("store") == expected


def test_the_last_release_refuses_such_packs_or_reads_what_is_written_for_it(mounts):
    needs_history()
    older = run(ROOT / "scripts/build-release", "1.1.0").stdout.decode().strip() + "/bwzfs"
    expected = label_tree()
    pack()
    assert b"a pack that cannot be opened" in run(older, "--check", "store", status=1).stdout
    run("bwzfs", "--pack", "-o", "compat=1.1", "store")
    run(older, "--unpack", "store")
    assert describe_tree("store") == expected


def test_a_pack_of_text_with_a_damaged_block_is_no_obstacle(mounts):
    make_solid()
    flip(packs()[0], 200)
    mounts()
    shell("mv mnt/f1 mnt/g; truncate -s 7 mnt/f2; echo more >>mnt/f3")
    assert errno_of(read, "mnt/g") == errno.EIO
    with open("mnt/g", "r+b") as file:
        file.write(text(1000, 1))
    assert read("mnt/g") == text(1000, 1)
