"""What meson install gives, used from outside the checkout."""

import os
import re
from pathlib import Path

import pytest

from helpers import BUILD, ROOT, compress, run, shell, text, write

pytestmark = pytest.mark.unsanitized
TOOLS = ("bwz", "bwzgrep", "bwzfs", "bwz-transform", "bwz-index")


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", tmp_path / "root")
    [package] = tmp_path.rglob("bwz.pc")
    package.write_text(package.read_text().replace("prefix=", f"prefix={tmp_path}/root", 1))
    monkeypatch.setenv("PKG_CONFIG_PATH", str(package.parent))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(package.parent.parent))
    return tmp_path / "root/usr/local"


def test_programs_build_through_pkg_config(prefix):
    shell(f"""flags=$(pkg-config --cflags --libs bwz); example={ROOT}/docs/examples/stream.c
              gcc -std=c99 -Wall -Wpedantic -Werror $example -o shared $flags
              gcc $example -o static $(pkg-config --static --cflags --libs bwz | sed s/-lbwz/-l:libbwz.a/)
              g++ -Wall -Wpedantic -Werror {ROOT}/tests/install/user.cc -o user $flags; ./user""")
    assert b"libbwz.so.1" in run("ldd", "shared").stdout and b"libbwz" not in run("ldd", "static").stdout
    chain = f"./shared | ./static -d | {prefix}/bin/bwz | {prefix}/bin/bwzcat"
    assert shell(chain, input=text(999)).stdout == text(999)
    assert os.readlink(prefix / "sbin/mount.bwzfs") == "/usr/local/bin/bwzfs"


def test_each_option_is_in_the_manual_and_the_completions(prefix):
    share = prefix / "share"
    assert (share / "man/man3/libbwz.3").exists()
    for tool in TOOLS:
        options = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", run(tool, "--help").stdout.decode(), re.M))
        manual = (share / f"man/man1/{tool}.1").read_text().replace("\\-", "-")
        in_bash = shell(f'. {share}/bash-completion/completions/{tool};'
                        f'_bwz {tool} -- {tool}; echo "${{COMPREPLY[@]}}"')
        in_fish = run("fish", "--no-config", "-c",
                      f"source {share}/fish/vendor_completions.d/{tool}.fish; complete -C '{tool} --'")
        in_zsh = (share / "zsh/site-functions/_bwz").read_text()
        for option in options - {"help", "version"}:
            assert all(f"--{option}" in where
                       for where in (manual, in_bash.stdout.decode(), in_fish.stdout.decode(), in_zsh))
    run("zsh", "-n", share / "zsh/site-functions/_bwz")


def test_file_knows_the_magic(prefix):
    found = run("file", "-bm", prefix / "share/bwz/bwz.magic", write("f", compress(b"x")),
                ROOT / "tests/golden/files/store/updated")
    assert found.stdout.splitlines() == [b"bwz compressed data, format 1",
                                         b"bwz compressed data, format 1, file of a bwzfs store"]


def test_a_meson_subproject_without_fuse():
    Path("subprojects").mkdir()
    os.symlink(ROOT, "subprojects/bwz")
    Path("meson.build").write_text(f"""project('user', 'c', default_options: ['optimization=0'])
        bwz = dependency('bwz', fallback: 'bwz', default_options: ['fuse=disabled'])
        executable('user', '{ROOT}/docs/examples/stream.c', dependencies: bwz)""")
    shell("meson setup build --force-fallback-for=bwz; ninja -C build user")
    assert run("build/user", input=text(999)).stdout == compress(text(999))
    assert not Path("build/subprojects/bwz/fuse").exists()
