"""The lint that holds the code to the map in docs/architecture.md."""

import shutil

import pytest

from helpers import ROOT, run

pytestmark = pytest.mark.unsanitized


@pytest.mark.parametrize("file, included, fault", [
    ("fuse/store/backing.c", "nodes/nodes.h", b"fuse/store/ may not include"),
    ("fuse/offline/convert.c", "../../cli/filter/names.h", b"may not include cli/filter/names.h"),
    ("cli/grep/main.c", "base/pool.h", b"may not include lib/base/pool.h"),
    ("lib/frame/scan.c", "file/view.h", b"lib/frame/ may not include"),
    ("fuse/nodes/nodes.c", "nodes/table.h", b"a circle")])
def test_an_include_against_the_map_is_found(file, included, fault):
    for folder in ("cli", "common", "docs", "fuse", "lib"):
        shutil.copytree(ROOT / folder, folder)
    run(ROOT / "scripts/check-includes", ".")
    with open(file, "a") as source:
        source.write(f'#include "{included}"\n')
    assert fault in run(ROOT / "scripts/check-includes", ".", status=1).stderr
