"""Where GNU tar and we might read a header differently, tar is right."""

import os
import random
import tarfile

import pytest

from archives import MAKERS
from helpers import KIB, compress, read, run, shell, write
from mounting import describe_tree


def header(name, kind=b"0", size=0, link="", form=tarfile.USTAR_FORMAT, patch=()):
    member = tarfile.TarInfo(name)
    member.type, member.size, member.linkname, member.uname, member.mtime = kind, size, link, "u", 10**9
    sector = bytearray(member.tobuf(form))
    for offset, value in (*patch, (148, b" " * 8)):
        sector[offset:offset + len(value)] = value
    sector[148:155] = b"%06o\0" % sum(sector)
    return bytes(sector)


def padded(data):
    return data + bytes(-len(data) % 512)


def extension(kind, data):
    return header("extension", kind, len(data)) + padded(data)


def records(pairs):
    lines = [f" {key}={value}\n" for key, value in pairs]
    return "".join(f"{len(line) + len(str(len(line) + len(str(len(line)))))}{line}" for line in lines).encode()


def random_entry(rng, number):
    def word():
        return rng.choice("abc") * rng.choice([1, 120]) + str(number)

    def pax():
        values = {"path": [word(), word(), ""], "linkpath": [word()], "uid": [7, "8x", ""], "gid": [9],
                  "gname": ["g", ""],
                  "uname": ["v", ""], "mtime": [86400, "999999.5"], "comment": ["c"]}
        return records((key, rng.choice(values[key])) for key in rng.choices(sorted(values), k=rng.randrange(4)))

    extensions = [extension(kind, pax() if kind in b"xXg" else word().encode() + b"\0")
                  for kind in rng.choices([b"L", b"K", b"x", b"x", b"X", b"g"], k=rng.randrange(4))]
    kind = rng.choice([b"0", b"0", b"\0", b"2", b"5", b"6", b"7", b"Z", b"M", b"V"])
    data = b"data" * rng.randrange(200) if kind in b"0\0007ZM" else b""
    patch = rng.choice([[], [], [(124, b"\0%011o" % len(data))], [(100, b"\0000640\0")], [(108, b"\t    17\0")],
                        [(257, bytes(8))], [(257, b"ustar  \0")], [(345, b"prefix")]])
    return b"".join(extensions) + header(f"n{number}", kind, len(data), "target", patch=patch) + padded(data)


def assert_listed_alike(content):
    write("a.tar", content)
    theirs = run("tar", "-tvf", "a.tar", status=None).stdout
    for flags in ([], ["--no-index"]):
        result = run("bwz", "-v", "--members", write("a.bwz", compress(content, *flags)))
        assert [line.split() for line in result.stdout.splitlines()] == [line.split() for line in theirs.splitlines()]
        assert result.stderr == b""


@pytest.mark.parametrize("seed", range(20))
def test_random_headers(seed):
    rng = random.Random(seed)
    assert_listed_alike(b"".join(random_entry(rng, number) for number in range(25)) + bytes(KIB))


@pytest.mark.parametrize("start", [
    extension(b"x", records([("size", 0)])) + extension(b"x", records([("uid", 1)]))
    + header("f", size=512) + header("in"),
    extension(b"g", records([("size", 512)])) + header("f") + header("in") + extension(b"g", records([("uid", 1)])),
    header("f", patch=[(124, b"\0%011o" % 512)]) + header("in"),
    header("d", b"5", 512) + header("out"),
    header("f") + header("h", b"1", 512, "f") + header("out")], ids=range(5))
def test_where_a_member_ends(start):
    write("a.tar", start + header("last") + bytes(KIB))
    for flags in ([], ["--no-index"]):
        result = run("bwz", "--members", write("a.bwz", compress(read("a.tar"), *flags)))
        assert (result.stdout, result.stderr) == (run("tar", "-tf", "a.tar").stdout, b"")


def test_a_link_that_comes_with_data():
    content = header("l", b"2", 4, "target") + padded(b"data") + header("last") + bytes(KIB)
    assert run("bwz", "--members", input=compress(content)).stdout == run("tar", "-t", input=content).stdout


@pytest.mark.parametrize("form", ["gnu", "pax"])
def test_volumes(form):
    shell(f"seq 30000 >big; echo small >last; tar --format={form} -V last -M -L 100 -cf 1.tar -f 2.tar big last")
    theirs = run("tar", "-tf", "2.tar", status=None).stdout
    assert run("bwz", "--members", write("a.bwz", compress(read("2.tar")))).stdout == theirs
    assert run("bwzgrep", "--members", "-hx", "29999", "a.bwz").stdout == b"29999\n"
    if form == "gnu":
        assert_listed_alike(read("2.tar"))


@pytest.mark.parametrize("maker", ["gnu", "pax", "pax-0.0", "pax-0.1", "bsdtar"])
def test_a_link_that_is_selected_alone_has_all_that_its_file_had(maker):
    shell(f"""mkdir t all some; cd t; truncate -s 5M a; echo end >>a; chmod 600 a; setfacl -m u:4001:rw a
              setfattr -n user.note -v hello a; ln a {'b' * 150}; ln -s {'x' * 150} l; ln -P l m
              {MAKERS[maker].replace("--xattrs", "--xattrs --acls")} | bwz >../a.bwz
              bwzcat ../a.bwz | tar -C ../all --acls --xattrs -xp 2>/dev/null""")
    for name in ("a", "b" * 150, "l", "m"):
        shell(f"bwzcat --select {name} a.bwz | tee one.tar | tar -C some --acls --xattrs -xp 2>/dev/null")
        assert os.path.getsize("one.tar") < 64 * KIB and os.lstat(f"some/{name}").st_blocks < 64
        assert os.path.normpath(run("bsdtar", "-tf", "one.tar").stdout.decode()) == name + "\n"

    def without_links(root):
        return {name: facts[:3] + facts[4:6] + facts[7:] for name, facts in describe_tree(root).items()}

    assert without_links("some") == without_links("all")
