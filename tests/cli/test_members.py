"""The member index, --members, --member and --select, and bwzgrep --members."""

import bz2
import gzip
import json
import lzma
import os
import tarfile

import pytest

from archives import MAKERS, forge, link_to, make_archive, outline_of, tar_of
from helpers import KIB, MIB, compress, flip, noise, read, run, shell, text, write
from mounting import describe_tree

UTF8 = {**os.environ, "LC_ALL": "C.UTF-8"}
THREE = tar_of(("one", text(70 * KIB)), ("dir/two", b"2\n"), ("three", text(90 * KIB, 1)))


def members(path, *flags, **options):
    return run("bwz", "--members", *flags, path, **options).stdout


def member(path, name, *flags, **options):
    return run("bwz", "-dc", "--member", name, *flags, path, **options)


@pytest.mark.parametrize("flags", [[], ["--no-index"]])
@pytest.mark.parametrize("maker", MAKERS)
def test_all_makers(maker, flags):
    make_archive(maker, *flags)
    assert run("bwzcat", "a.tar.bwz").stdout == read("a.tar")
    for env in (None, UTF8):
        assert members("a.tar.bwz", env=env) == run("tar", "-tf", "a.tar", env=env).stdout
    ours, theirs = members("a.tar.bwz", "-v"), run("tar", "-tvf", "a.tar").stdout
    assert [line.split() for line in ours.splitlines()] == [line.split() for line in theirs.splitlines()]
    for name in ("a", "dir/a2", "./dir//b", "empty", "sparse", "holes", "new\nline"):
        assert member("a.tar.bwz", name).stdout == read(f"tree/{name}")
    shell("""mkdir all some; tar -C all --xattrs --delay-directory-restore -xpf a.tar 2>/dev/null
             bwz -dc --select dir/ --select holes a.tar.bwz |
                 tar -C some --xattrs --delay-directory-restore -xp 2>/dev/null
             cd all; find . -mindepth 1 -maxdepth 1 ! -name dir ! -name holes -exec rm -r {} +""")
    assert describe_tree("some") == describe_tree("all") != {}


def test_git_archive():
    shell("""git init -q r; cd r; mkdir d; seq 9 >d/f; git add .; git -c user.name=a -c user.email=b commit -qm m
             git archive --prefix=p/ HEAD | bwz >../a.bwz; git rev-parse HEAD >../id""")
    assert members("a.bwz") == b"p/\np/d/\np/d/f\n"
    assert shell("bwz -dc --select p/d a.bwz >b.tar; git get-tar-commit-id <b.tar").stdout == read("id")


@pytest.mark.threads
def test_the_index_spares_the_content_and_depends_on_nothing():
    many = tar_of(*((f"{number * 7919:x}/{noise(20, number).hex()}", b"x") for number in range(9000)))
    whole = write("a.bwz", compress(many, "-b256K", "-T1")).read_bytes()
    assert whole == compress(many, "-b256K", "-T3")
    plain = compress(many, "-b256K", "--no-index")
    listing = members("a.bwz", "-T3")
    assert len(listing.splitlines()) == 9000 and listing == members("-", input=whole)
    for offset in range(100, len(plain) - 1000, 5000):
        flip("a.bwz", offset)
    assert members("a.bwz") == listing
    run("bwz", "--members", "--no-index", "a.bwz", status=1)


@pytest.mark.parametrize("content", [THREE[:700], THREE[:71 * KIB + 100], THREE + b"more", THREE[:512] + noise(9 * KIB),
                                     bytes(512) + THREE, bytes(10240), b""], ids=range(7))
def test_what_only_starts_like_a_tar_is_content(content):
    assert compress(content) == compress(content, "--no-index")


def test_what_is_no_whole_tar_says_so():
    for content, listed, cause in [(text(5000), b"", b"not a tar"), (b"short", b"", b"not a tar"),
                                   (THREE[:80 * KIB], b"one\ndir/two\nthree\n", b"cut short"),
                                   (THREE[:70 * KIB + 512] + noise(KIB), b"one\n", b"malformed")]:
        result = run("bwz", "--members", write("a.bwz", compress(content)), status=1)
        assert result.stdout == listed and b"a.bwz: " in result.stderr and cause in result.stderr
    assert member(write("a.bwz", compress(THREE[:80 * KIB])), "three", status=1).stdout == b""
    result = run("bwz", "--members", write("a.bwz", compress(THREE + b"signature")))
    assert result.stdout == b"one\ndir/two\nthree\n" and b"ignoring data after" in result.stderr
    assert members(write("a.bwz", compress(bytes(10240)))) == b""


@pytest.mark.parametrize("how", ["tars", "frames", "mixed"])
def test_joined_archives_and_a_name_twice(how):
    first = tar_of(("a", b"old"), ("b", b"", link_to("a")))
    second = tar_of(("./a", b"new"), ("c", b"", link_to("./a")))
    write("a.bwz", {"tars": compress(first + second), "frames": compress(first) + bytes(9) + compress(second),
                    "mixed": compress(first, "--no-index") + compress(second)}[how])
    assert members("a.bwz") == b"a\nb\n./a\nc\n"
    assert [member("a.bwz", name).stdout for name in "abc"] == [b"new", b"old", b"new"]
    shell("mkdir x; bwz -dc --select . a.bwz | tar -C x -x")
    assert [read(f"x/{name}") for name in "abc"] == [b"new", b"old", b"new"] and os.path.samefile("x/a", "x/c")
    assert run("bwzgrep", "--members", "-e", "old", "-e", "new", "a.bwz").stdout == (
        b"a.bwz:b:old\na.bwz:./a:new\na.bwz:c:new\n")


def test_wrong_names_and_wrong_usage():
    write("a.bwz", compress(tar_of(("d/f", b"0123456"), ("l", b"", link_to("d/f", tarfile.SYMTYPE)),
                                   ("h", b"", link_to("gone")), ("dd", b"", {"type": tarfile.DIRTYPE}))))
    for name, cause in (("x", b"not found"), ("l", b"symbolic link"), ("h", b"hard link"), ("dd", b"not a regular")):
        result = member("a.bwz", name, status=1)
        assert result.stdout == b"" and b"a.bwz: " + name.encode() in result.stderr and cause in result.stderr
    for name in ("d/", "/d/f"):
        assert shell(f"bwz -dc --select {name} a.bwz | tar -t").stdout == b"d/f\n"
    for name in ("d/x", ""):
        assert run("bwz", "-dc", "--select=d", f"--select={name}", "a.bwz", status=1).stdout == b""
    assert member("a.bwz", "d/f", "--range=2:3").stdout == b"234"
    for flags in (["-d", "--member=d/f"], ["-c", "--select=d"], ["-dc", "--member=a", "--select=b"],
                  ["-d", "-oout", "--rm", "--member=d/f"], ["--compat=0.9"]):
        run("bwz", *flags, "a.bwz", status=2)
    assert os.listdir() == ["a.bwz"]


def test_json():
    attributes = {"uid": 3000000, "mtime": -1.25, "mode": 0o4751, "uname": "u",
                  "pax_headers": {"SCHILY.xattr.user.k": "v"}}
    write("a.bwz", compress(tar_of(("n\udcff", b"abc", attributes))))
    found, = json.loads(members("a.bwz", "--json"))
    assert found.items() >= {"name_hex": "6eff", "type": "file", "size": 3, "uid": 3000000, "mode": 0o4751, "user": "u",
                             "mtime": -2, "mtime_nanoseconds": 750000000, "archive": "a.bwz",
                             "xattrs": [{"name": "user.k", "value_hex": "76"}]}.items()


def test_a_damaged_index_costs_no_content():
    whole, plain = compress(THREE, "-b32K"), compress(THREE, "-b32K", "--no-index")
    start = next(offset for offset in range(len(plain)) if whole[offset] != plain[offset])
    in_payload = 0
    for offset in range(start, start + len(whole) - len(plain), 5):
        write("a.bwz", whole)
        flip("a.bwz", offset)
        result = run("bwz", "-dc", "a.bwz", status=1)
        assert result.stdout == THREE == run("bwz", "-c", "--recover", "a.bwz", status=None).stdout
        if b"the content is whole" in result.stderr:
            in_payload += 1
            listed = run("bwz", "--members", "a.bwz")
            assert listed.stdout == b"one\ndir/two\nthree\n" and b"index is damaged" in listed.stderr
            damaged = read("a.bwz")
    assert in_payload > 5
    run("bwz", "-d", write("b.bwz", damaged + whole), status=1)
    assert read("b") == 2 * THREE and os.path.exists("b.bwz")


def test_an_index_that_disagrees_is_damage():
    true, false = tar_of(("true", b"content")), tar_of(("false", b"content"))
    run("bwz", "-t", write("a.bwz", forge(true, outline_of(true[:512], 18))))
    write("a.bwz", forge(true, outline_of(false[:512], 18)))
    assert b"disagrees" in run("bwz", "-t", "a.bwz", status=1).stderr
    for flags in (["--member=false"], ["--select=false"]):
        result = run("bwz", "-dc", *flags, "a.bwz", status=1)
        assert result.stdout == b"" and b"disagrees" in result.stderr
    assert b"disagrees" in run("bwzgrep", "--members", "content", "a.bwz", status=2).stderr
    assert member("a.bwz", "true", "--no-index").stdout == b"content"
    for outline in (outline_of(true[:512], 17), outline_of(true[:512], 2**53), b"\5\0", b"\1\xff\x7f\0"):
        write("a.bwz", forge(true, outline))
        run("bwz", "-t", "a.bwz", status=1)
        assert members("a.bwz") == b"true\n"


def test_absurd_lengths_are_refused():
    header = tarfile.TarInfo("././@LongLink")
    header.type, header.size = tarfile.GNUTYPE_LONGNAME, 2**32
    chain = tar_of(("x" * 200, b""), format=tarfile.GNU_FORMAT)[:1024] * 10000
    for content in (header.tobuf(tarfile.GNU_FORMAT) + bytes(KIB), chain):
        assert b"passes a limit" in run("bwz", "--members", write("a.bwz", compress(content, "-1")), status=1).stderr
    sparse = {"GNU.sparse.major": "1", "GNU.sparse.realsize": "9"}
    for lines in (b"99999999999\n", b"1\n5\n5\n", b"2\n4\n1\n2\n1\n"):
        write("a.bwz", compress(tar_of(("s", lines.ljust(512, b"\0") + b"data!", {"pax_headers": sparse}))))
        assert member("a.bwz", "s", status=1).stdout == b""


# ---- bwzgrep ----

@pytest.fixture
def haystack():
    """Returns the names of the files in x/, which a.bwz has too."""
    large = text(3 * MIB, 1) + b"\na needle\n" + text(3 * MIB, 2)
    files = [(f"d/{number}.{'ch'[number % 2]}", text(9 * KIB, number) + b"\nneedle" * (number % 40 == 7))
             for number in range(100)]
    files[50:50] = [("large.c", large), ("skip/e.c", b"needle\n"), ("empty", b""), ("binary", b"\0needle\n")]
    write("a.bwz", compress(tar_of(*files, ("link.c", b"", link_to("d/7.h"))), "-b64K"))
    shell("mkdir x; tar -C x -I bwz -xf a.bwz")
    return [name for name, _ in files] + ["link.c"]


@pytest.mark.threads
@pytest.mark.parametrize("flags", ["-n", "-l", "-L", "-c", "-nb -C1", "-h", "-vc", "-i --include=*.c", "-q", "-Tn -m1"])
def test_members_are_searched_as_files(haystack, flags):
    expected = run("grep", *flags.split(), "needle", *haystack, cwd="x")
    found = run("bwzgrep", "--members", *flags.split(), "needle", "a.bwz")
    squeeze = (lambda output: output.replace(b" ", b"")) if "-T" in flags else bytes
    assert squeeze(found.stdout.replace(b"a.bwz:", b"")) == squeeze(expected.stdout)
    assert found.stderr.replace(b"a.bwz:", b"") == expected.stderr


def test_searching_members_skips_blocks(haystack):
    result = run("bwzgrep", "--members", "--stats", "-an", "--exclude-dir=skip", "--exclude=*.h", "a needle", "a.bwz")
    assert result.stdout.startswith(b"a.bwz:large.c:") and result.stdout.count(b"\n") == 1
    assert int(result.stderr.split(b"decoded ")[1].split()[0]) < 10
    assert b"decoded 0 of" in run("bwzgrep", "--members", "--stats", "absent!", "a.bwz", status=1).stderr
    counts = run("bwzgrep", "--members", "--occurrences", "needle", "-", input=read("a.bwz")).stdout.splitlines()
    assert len(counts) == len(haystack) and sum(int(line.split(b":")[-1]) for line in counts) == 7


def test_members_that_are_compressed_sparse_or_damaged():
    make_archive("pax")
    result = run("bwzgrep", "--members", "-ac", "--include=holes", "segment", "a.tar.bwz")
    assert result.stdout == b"a.tar.bwz:./holes:40\n"
    write("a.bwz", compress(tar_of(("t", text(99 * KIB)), ("z.gz", gzip.compress(b"needle\n" * 9)),
                                   ("u", text(99 * KIB, 1) + b"needle")), "-b32K"))
    assert run("bwzgrep", "--members", "-l", "needle", "a.bwz").stdout == b"a.bwz:z.gz\na.bwz:u\n"
    flip("a.bwz", 300)
    result = run("bwzgrep", "--members", "-l", "needle", "a.bwz", status=2)
    assert result.stdout == b"a.bwz:z.gz\na.bwz:u\n" and b"a.bwz:t: corrupt" in result.stderr


def test_a_glob_without_a_slash_is_for_the_last_component():
    write("a.bwz", compress(tar_of(("test/x.c", b"a\n"), ("src/test.c", b"a\n"))))
    assert run("bwzgrep", "--members", "-l", "--include=test*", "a", "a.bwz").stdout == b"a.bwz:src/test.c\n"
    assert run("bwzgrep", "--members", "-l", "--include=test/*", "a", "a.bwz").stdout == b"a.bwz:test/x.c\n"


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, compress,
                                  lambda data: lzma.compress(data, lzma.FORMAT_ALONE),
                                  lambda data: run("zstd", input=data).stdout,
                                  lambda data: run("pzstd", "-c", input=data).stdout,
                                  lambda data: run("lz4", input=data).stdout], ids=range(8))
@pytest.mark.parametrize("lead", [40 * KIB, 64 * KIB - 1024])
def test_a_member_is_compressed_if_its_bytes_say_so(pack, lead):
    hidden = pack(b"".join(b"x%d needle\n" % number for number in range(300)))
    write("a.bwz", compress(tar_of(("t", text(lead)), ("0a1b2c", hidden), ("u", text(200 * KIB, 1)),
                                   ("link", b"", link_to("0a1b2c"))), "-b64K"))
    assert run("bwzgrep", "--members", "x277 needle", "a.bwz").stdout == (
        b"a.bwz:0a1b2c:x277 needle\na.bwz:link:x277 needle\n")


def test_what_is_no_member_is_searched_as_a_file():
    os.mkdir("d")
    write("d/a.tar.bwz", compress(tar_of(("f", b"needle\n")) + b"a needle after the end\n"))
    for name, content in (("b", b"needle\n"), ("c.bwz", compress(b"needle\n")), ("d.gz", gzip.compress(b"needle\n")),
                          ("e.bwz", compress(b"")), ("f.bwz", compress(text(9 * KIB) + b"needle\n"))):
        write(f"d/{name}", content)
    assert run("bwzgrep", "-rl", "--members", "needle", "d").stdout.split() == [
        b"d/a.tar.bwz:f", b"d/a.tar.bwz", b"d/b", b"d/c.bwz", b"d/d.gz", b"d/f.bwz"]
    assert run("bwzgrep", "-rL", "--members", "needle", "d").stdout == b"d/e.bwz\n"
    assert run("bwzgrep", "-rl", "--members", "--include=f", "needle", "d").stdout == b"d/a.tar.bwz:f\nd/f.bwz\n"
    assert run("bwzgrep", "--members", "needle", input=b"needle\n").stdout == b"needle\n"
    shell("mkdir s; echo needle | tee s/1 >s/2; bwzfs -q --pack --solid s")
    assert run("bwzgrep", "-rl", "--members", "needle", "s").stdout == b"s/1\ns/2\n"


@pytest.mark.parametrize("ending", [b"", b"garbage"])
@pytest.mark.parametrize("cut", [1, 30, 5000, 25000])
def test_a_cut_archive_works_up_to_the_cut(cut, ending):
    big = b"needle\n" + text(400 * KIB)
    write("a.bwz", compress(tar_of(("first", b"needle\n"), ("big", big)), "-b64K")[:-cut] + ending)
    for command, status, output in (("bwz --members a.bwz", 1, b"first\nbig\n"),
                                    ("bwz --members <a.bwz", 1, b"first\nbig\n"),
                                    ("bwzcat --member first a.bwz", 1, b"needle\n"),
                                    ("bwzcat --select first a.bwz | tar -xO", 1, b"needle\n"),
                                    ("bwzgrep --members -l needle a.bwz", 2, b"a.bwz:first\na.bwz:big\n")):
        result = shell(command, status=status)
        assert result.stdout == output and b"later members are missing" in result.stderr
