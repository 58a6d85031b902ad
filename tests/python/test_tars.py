"""tarfile and shutil, beside what they do for xz."""

import io
import os
import shutil
import tarfile

import pytest

from helpers import KIB, read, run, shell, text, write
from mounting import describe_tree

pytestmark = pytest.mark.unsanitized


@pytest.fixture
def tree():
    shell("mkdir -p tree/d; seq 9999 >tree/d/f; ln tree/d/f tree/g; ln -s d tree/link; find tree | xargs touch -hd @5")
    return describe_tree("tree", times=False)


def test_tarfile_writes_and_reads(bwz, tree):
    for kind, options in (("bwz", {"preset": 1, "long": True}), ("xz", {})):
        with tarfile.open(f"a.tar.{kind}", f"x:{kind}", **options) as tar:
            tar.add("tree", ".")
    assert run("bwzcat", "a.tar.bwz").stdout == run("xzcat", "a.tar.xz").stdout
    for mode in ("r", "r:*", "r:bwz"):
        with tarfile.open("a.tar.bwz", mode) as tar:
            assert tar.extractfile("./d/f").read() == read("tree/d/f")
        assert tar.fileobj.closed
    memory = io.BytesIO(read("a.tar.bwz"))
    with tarfile.open(fileobj=memory) as tar:
        tar.extractall("back")
    assert describe_tree("back", times=False) == tree and not memory.closed and tarfile.is_tarfile("a.tar.bwz")


def test_other_files_open_as_before(bwz, tree):
    shell("tar -cf plain.tar tree; gzip -k plain.tar; seq 9999 | bwz >no-tar.bwz; : >empty")
    for name in ("plain.tar", "plain.tar.gz"):
        for source in ({"name": name}, {"fileobj": io.BytesIO(read(name))}):
            with tarfile.open(**source) as tar:
                assert len(tar.getnames()) == 5
        with pytest.raises(tarfile.ReadError):
            tarfile.open(name, "r:bwz")
    assert not any(map(tarfile.is_tarfile, ("no-tar.bwz", "empty", "tree/g")))
    with pytest.raises(FileNotFoundError):
        tarfile.open("absent", "r:bwz")
    with pytest.raises(ValueError):
        tarfile.open("plain.tar", "a:bwz")


def test_a_cut_archive_does_not_pass_for_whole(bwz):
    write("f", text(99 * KIB))
    shell("tar -c f f f --hard-dereference | bwz -b16K | head -c -9999 >cut.bwz || true")
    with pytest.raises((EOFError, tarfile.ReadError)), tarfile.open("cut.bwz") as tar:
        tar.extractall("back")


def test_shutil(bwz, tree):
    path = shutil.make_archive("new/a", "bwztar", "tree", owner="nobody", group="no such group")
    assert path == os.path.abspath("new/a.tar.bwz")
    assert run("bwzcat", path).stdout == run("xzcat", shutil.make_archive("b", "xztar", "tree", owner="nobody")).stdout
    shutil.unpack_archive(shutil.make_archive("c", "bwztar", "tree"), "back")
    assert describe_tree("back", times=False) == tree
    with pytest.raises(shutil.ReadError):
        shutil.unpack_archive(write("bad.tbwz", b"nothing"))
