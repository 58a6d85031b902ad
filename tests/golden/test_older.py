"""The real earlier releases beside this one."""

import os
import re

import pytest

from archives import tar_of
from helpers import KIB, ROOT, compress, needs_history, noise, read, run, shell, text, write
from solid import contents_of, make_solid

pytestmark = pytest.mark.unsanitized
CONTENTS = {"text": text(700 * KIB), "small": text(3 * KIB), "noise": noise(9 * KIB),
            "tar": tar_of(("a", text(99 * KIB)), ("b", noise(KIB)))}


@pytest.fixture(scope="module")
def old():
    needs_history()
    return run(ROOT / "scripts/build-release", "1.0.0").stdout.decode().strip()


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("level", ["-1", "-6", "-7", "-9"])
def test_it_reads_rightly_or_asks_for_a_newer_one(old, kind, level):
    content = CONTENTS[kind]
    for flags in ([], ["--compat=1.0"]):
        write("a.bwz", compress(content, level, *flags))
        for way in (["-dc"], ["-dc", "--range=0:"]):
            result = run(f"{old}/bwz", *way, "a.bwz", status=0 if flags else None)
            assert content.startswith(result.stdout)
            assert result.stdout == content if result.returncode == 0 else b"needs a newer" in result.stderr
    assert run("bwz", "-d", input=run(f"{old}/bwz", level, input=content).stdout).stdout == content


def test_its_archives_are_scanned(old):
    write("a.bwz", run(f"{old}/bwz", input=CONTENTS["tar"]).stdout)
    assert run("bwz", "--members", "a.bwz").stdout == b"a\nb\n"
    assert run("bwz", "-dc", "--member=b", "a.bwz").stdout == noise(KIB)


def test_it_refuses_a_solid_store_until_that_is_made_compatible(old, mounts):
    contents = make_solid()
    mount = mounts()
    contents["large"] = write("mnt/large", CONTENTS["text"]).read_bytes()
    mount.stop()
    before = contents_of("store")
    for arguments in (["store", "mnt"], ["--pack", "store"], ["--unpack", "store"]):
        run(f"{old}/bwzfs", *arguments, status=1)
    assert contents_of("store") == before
    run("bwzfs", "--pack", "--solid", "-ocompat=1.0", "store", status=2)
    run("bwzfs", "--pack", "-ocompat=1.0", "store")
    mount = mounts("compat=1.0")
    shell("cp mnt/large mnt/copy; cat mnt/large >>mnt/f1")
    mount.stop()
    contents |= {"copy": contents["large"], "f1": contents["f1"] + contents["large"]}
    mounts(prefix=["env", f"PATH={old}:{os.environ['PATH']}"])
    assert contents_of("mnt") == contents


@pytest.mark.parametrize("release", [1, 2], ids=["1.0.0", "1.1.0"])
@pytest.mark.parametrize("tool, source", [("bwz", "cli/filter"), ("bwzgrep", "cli/grep"), ("bwzfs", "fuse/options")])
def test_abbreviations_keep_their_meaning(old, last, tool, source, release):
    """Each start of a newer option that a release took for one of its own gets the same answer now."""
    def answer(program, word):
        result = run(program, word, "absent", status=None)
        # An option may have taken the operand for the name of its output.
        shell("rm -f absent '?'")
        return result

    newer = read(ROOT / source / "options.c").split(b"NEWER_OPTIONS", release)[release].split(b"{0}")[0]
    starts = {name[:length] for name in re.findall(rb'{"([a-z-]+)"', newer) for length in range(1, len(name) + 1)}
    taken = 0
    for word in (b"--" + start + value for start in starts for value in (b"", b"=?")):
        before, now = (answer(path, word) for path in (f"{(old, last)[release - 1]}/{tool}", tool))
        if not re.search(b"unknown option|ambiguous|takes no value", before.stderr):
            taken += 1
            # A complaint may since have got a list of the right values.
            said_before, said_now = (re.sub(b"; there are .*", b"", result.stderr) for result in (before, now))
            assert now.returncode == before.returncode and said_now == said_before, word
    assert taken > 0


@pytest.mark.parametrize("name", ["words", "coder-list", "coder-wide", "reads", "image-grey", "bwic-8", "reordered"])
def test_it_asks_for_a_newer_one_for_each_new_kind_of_block(old, name):
    path = ROOT / f"tests/golden/files/good-{name}.bwz"
    for command in ([f"{old}/bwz", "-dc"], [f"{old}/bwzgrep", "A"]):
        result = run(*command, path, status=None)
        assert result.returncode > 0 and result.stdout == b"" and b"needs a newer" in result.stderr


@pytest.fixture(scope="module")
def last():
    needs_history()
    return run(ROOT / "scripts/build-release", "1.1.0").stdout.decode().strip()


@pytest.mark.parametrize("name", ["copies", "pieces-full", "pieces-blocks", "dictionary-record", "dictionary-copies"])
def test_both_read_rightly_or_ask_for_a_newer_one_where_history_is_used(old, last, name):
    path = ROOT / f"tests/golden/files/good-{name}.bwz"
    content = run("bwzcat", "-D", ROOT / "tests/golden/dictionary", path).stdout
    for tools in (old, last):
        for command in (["bwzcat"], ["bwzcat", "--range=0:"], ["bwz", "-l"], ["bwzgrep", "-q", "absent"]):
            result = run(f"{tools}/{command[0]}", *command[1:], path, status=None)
            assert result.returncode > 0 and content.startswith(result.stdout) and b"needs a newer" in result.stderr


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("flags", ["", "-1", "-7", "-9", "--compat=1.1 --flush-interval=0"])
def test_the_last_release_reads_all_that_has_no_flush_or_is_written_for_it(last, kind, flags):
    assert run(f"{last}/bwz", "-d", input=compress(CONTENTS[kind], *flags.split())).stdout == CONTENTS[kind]


@pytest.mark.parametrize("path", sorted((ROOT / "tests/golden/files").glob("good-*")), ids=lambda path: path.stem)
def test_each_release_reads_each_golden_file_rightly_or_refuses_it(old, last, path):
    content = run("bwzcat", "-D", ROOT / "tests/golden/dictionary", path).stdout
    for tools in (old, last):
        result = run(f"{tools}/bwzcat", path, status=None)
        assert result.stdout == content if result.returncode == 0 else content.startswith(result.stdout)
        # A skippable frame is zstd's, and has no place for a version.
        assert result.returncode == 0 or b"needs a newer" in result.stderr or path.stem == "good-skippable"


def test_the_last_release_reads_what_is_deferred_recompressed_or_taken_out_of_a_pack(last, mounts):
    contents = make_solid()
    mount = mounts("defer=1000")
    contents |= {"settled": CONTENTS["text"], "f1": contents["f1"] + b"more"}
    write("mnt/settled", CONTENTS["text"])
    shell("printf more >>mnt/f1; bwzfs --settle mnt")
    contents["waiting"] = write("mnt/waiting", CONTENTS["small"]).read_bytes()
    mount.stop()
    run(f"{last}/bwzfs", "--check", "store")
    mounts(prefix=["env", f"PATH={last}:{os.environ['PATH']}"])
    assert contents_of("mnt") == contents
    run("bwz", "--recompress", write("a.tgz", run("gzip", input=CONTENTS["tar"]).stdout))
    assert run(f"{last}/bwzcat", "--member=b", "a.tar.bwz").stdout == noise(KIB)
