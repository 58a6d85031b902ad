"""A zstd program ports by renaming, and libbwz(3) says where that ends."""

import re
from pathlib import Path

import pytest

from helpers import BUILD, ROOT, record, run, trained_dictionary

pytestmark = pytest.mark.unsanitized


def outputs_of(name, *arguments, **options):
    """The lines that a program prints with zstd, and with bwz."""
    source = ROOT / "tests/install" / name
    renamed = re.sub(r"<zstd(_errors)?\.h>", "<bwz.h>", source.read_text().replace("ZSTD_", "BWZ_"))
    Path("renamed.c").write_text(renamed)
    compiler = ["gcc", "-Wall", "-Wextra", "-Werror", "-Wno-deprecated-declarations"]
    run(*compiler, source, "-o", "theirs", "-lzstd")
    run(*compiler, "renamed.c", "-o", "ours", f"-I{ROOT}/include", f"-L{BUILD}/lib", "-lbwz",
        f"-Wl,-rpath,{BUILD}/lib")
    return [run(program, *arguments, **options).stdout.splitlines() for program in ("./theirs", "./ours")]


def test_one_program_behaves_alike_with_both_libraries():
    theirs, ours = outputs_of("ported.c")
    assert len(theirs) > 80 and ours == theirs


def test_so_does_one_with_dictionaries():
    theirs, ours = outputs_of("ported_dictionaries.c", trained_dictionary(), input=record(999))
    assert len(theirs) > 50 and ours == theirs


def names_in(code, prefix):
    return set(re.findall(rf"\b{prefix}_(\w+)", re.sub(r"/\*.*?\*/", "", code, flags=re.S)))


def test_nothing_of_the_stable_api_is_absent():
    stable = Path("/usr/include/zstd.h").read_text().split("#endif  /* ZSTD_H_235446 */")[0]
    plumbing = r"H_\d+|DLL_.*|.*DEPRECATE.*|.*_s|[cd]_experimentalParam\d+"
    theirs = {name for name in names_in(stable, "ZSTD") if not re.fullmatch(plumbing, name)}
    ours = names_in("".join(path.read_text() for path in (ROOT / "include").rglob("*.h")), "BWZ")
    assert len(theirs) > 120 and theirs - ours == set()
