"""The two promises: what a release wrote still opens, and what it exported is still there."""

import hashlib
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from helpers import BUILD, ROOT, flip, read, run, shell, write

GOLDEN = Path(__file__).parent
FILES = GOLDEN / "files"
DIGESTS = dict(line.split()[::-1] for line in (GOLDEN / "content.sha256").read_text().splitlines())
REFERENCE = [sys.executable, "-B", ROOT / "tests/reference/decode.py"]


def digest(data):
    return hashlib.sha256(data).hexdigest()


def dictionary_for(name):
    return ["-D", GOLDEN / "dictionary"] * ("dictionary" in name)


def test_every_file_has_a_verdict():
    names = {str(path.relative_to(FILES)) for path in FILES.rglob("*") if path.is_file()}
    assert {name for name in names if not name.startswith(("bad-", "unsupported-"))} == set(DIGESTS)


@pytest.mark.parametrize("name", DIGESTS)
def test_good_files_open_in_every_way(name):
    ways = [["-dcf"], ["-dcf", "--range=0:"]] + [["-c", "--recover"]] * name.startswith("good-")
    for flags in ways:
        assert digest(run("bwz", *flags, *dictionary_for(name), FILES / name).stdout) == DIGESTS[name]


@pytest.mark.unsanitized
@pytest.mark.parametrize("name", DIGESTS)
def test_the_decoder_from_the_specification_agrees(name):
    flags = ["--store"] * name.startswith("store/")
    assert digest(run(*REFERENCE, *flags, *dictionary_for(name), FILES / name).stdout) == DIGESTS[name]


@pytest.mark.parametrize("path", [*FILES.glob("bad-*"), *FILES.glob("unsupported-*")], ids=lambda path: path.name)
def test_other_files_get_their_verdict(path):
    for command in (["bwz", "-t"], REFERENCE):
        message = run(*command, path, status=1).stderr
        assert (b"needs a newer" in message) == path.name.startswith("unsupported-")


def test_the_store_mounts_and_takes_more_writes(mounts):
    shutil.copytree(FILES / "store", "store")
    mount, contents = mounts(), {}
    for name in (name for name in DIGESTS if name.startswith("store/")):
        path = Path("mnt", Path(name).name)
        contents[path] = read(path)
        assert digest(contents[path]) == DIGESTS[name]
        with open(path, "ab") as file:
            file.write(b"more")
    mount.remount()
    assert all(read(path) == content + b"more" for path, content in contents.items())


def test_the_solid_store_mounts_and_unpacks(mounts):
    shutil.copytree(GOLDEN / "solid", "store")
    mount = mounts()
    listing = "find . -type f | sort | xargs sha256sum"
    assert shell(listing, cwd="mnt").stdout == read(GOLDEN / "solid.sha256")
    mount.stop()
    run("bwzfs", "--unpack", "store")
    assert shell(listing, cwd="store").stdout == read(GOLDEN / "solid.sha256")


def test_the_pack_that_shares_an_attribute(mounts):
    shutil.copytree(GOLDEN / "labelled", "store")
    shell("setfattr -n user.label -v shared store/.bwzfs-pack-*")
    mounts()
    assert read("mnt/2") == run("seq", "200").stdout and os.getxattr("mnt/1", "user.label") == b"shared"


@pytest.mark.parametrize("path", FILES.glob("good-tar-*"), ids=lambda path: path.name)
def test_tars_are_listed_from_their_index(path):
    listing = run("tar", "-it", input=run("bwzcat", path).stdout).stdout
    flip(shutil.copy(path, "a.bwz"), 40)
    result = run("bwz", "--members", "a.bwz")
    assert (result.stdout, result.stderr) == (listing, b"")


def listed(name):
    return [line for line in (GOLDEN / name).read_text().splitlines() if not line.startswith("#")]


def test_the_exported_symbols_are_the_listed_ones():
    table = run("nm", "-D", "--defined-only", BUILD / "lib/libbwz.so").stdout.decode()
    assert sorted(re.findall(r" T (\w+)@@BWZ_1", table)) == sorted(listed("symbols.txt"))
    first_release = (GOLDEN / "symbols.txt").read_text().split("# 1.1.0")[0]
    assert set(re.findall(r" T (\w+)@@BWZ_1$", table, re.M)) == set(re.findall(r"^BWZ_\w+", first_release, re.M))
    headers = "".join(path.read_text() for path in (ROOT / "include").rglob("*.h"))
    assert set(re.findall(r"^\w.*\b(BWZ_\w+)\(", headers, re.M)) == set(listed("symbols.txt"))


def test_public_constants_keep_their_values():
    headers = sorted((ROOT / "include").rglob("*.h"))
    constants = dict(line.split() for line in listed("constants.txt"))
    assert set(re.findall(r"\b(BWZ_\w+) = ", "".join(path.read_text() for path in headers))) <= set(constants)
    program = [f'#include "{path}"' for path in headers]
    program += [f'_Static_assert({name} == {value}, "{name}");' for name, value in constants.items()]
    run("gcc", "-fsyntax-only", f"-I{ROOT}/include", write("check.c", "\n".join(program).encode()))
