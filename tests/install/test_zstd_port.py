"""A zstd program ports by renaming, and libbwz(3) says where that ends."""

import re
from pathlib import Path

import pytest

from helpers import BUILD, ROOT, run

pytestmark = pytest.mark.unsanitized


def test_one_program_behaves_alike_with_both_libraries():
    source = ROOT / "tests/install/ported.c"
    renamed = re.sub(r"<zstd(_errors)?\.h>", "<bwz.h>", source.read_text().replace("ZSTD_", "BWZ_"))
    Path("renamed.c").write_text(renamed)
    compiler = ["gcc", "-Wall", "-Wextra", "-Werror", "-Wno-deprecated-declarations"]
    run(*compiler, source, "-o", "theirs", "-lzstd")
    run(*compiler, "renamed.c", "-o", "ours", f"-I{ROOT}/include", f"-L{BUILD}/lib", "-lbwz",
        f"-Wl,-rpath,{BUILD}/lib")
    expected = run("./theirs").stdout.splitlines()
    assert len(expected) > 80 and run("./ours").stdout.splitlines() == expected


def names_in(code, prefix):
    return set(re.findall(rf"\b{prefix}_(\w+)", re.sub(r"/\*.*?\*/", "", code, flags=re.S)))


def test_the_manual_lists_exactly_what_is_absent():
    stable = Path("/usr/include/zstd.h").read_text().split("#endif  /* ZSTD_H_235446 */")[0]
    plumbing = r"H_\d+|DLL_.*|.*DEPRECATE.*|.*_s|[cd]_experimentalParam\d+"
    theirs = {name for name in names_in(stable, "ZSTD") if not re.fullmatch(plumbing, name)}
    ours = names_in("".join(path.read_text() for path in (ROOT / "include").rglob("*.h")), "BWZ")
    manual = (ROOT / "docs/man/libbwz.3.scd").read_text().replace("\\_", "_")
    listed = names_in(manual.split("## Absent")[1].split("\n#")[0], "ZSTD")
    assert len(theirs) > 120 and theirs - ours == listed
