"""fsspec, pandas and Dask, in processes that never import bwz themselves."""

import os
import re
import sys

import pytest

from archives import tar_of
from helpers import KIB, MIB, ROOT, compress, read, run, shell, text, write

pytestmark = pytest.mark.unsanitized
TABLE = b"id,word,share\n" + b"".join(b"%d,w%d,%.3f\n" % (row, row % 97, row / 7) for row in range(40000))


@pytest.fixture(autouse=True)
def table():
    write("t.csv", TABLE)
    write("t.csv.bwz", compress(TABLE, "-b32K"))


def test_the_filesystem_and_the_codec(python):
    python("""if True:
        import fsspec, os
        plain, fs = open("t.csv", "rb").read(), fsspec.filesystem("bwz")
        assert fs.size("t.csv.bwz") == len(plain) and fs.cat_file("t.csv.bwz", start=99999, end=-7) == plain[99999:-7]
        sizes = {os.path.basename(entry["name"]): entry["size"] for entry in fs.ls(".")}
        assert sizes == dict.fromkeys(["t.csv", "t.csv.bwz"], len(plain))
        for url, options in (("bwz://new/a.bwz", {}), ("new/b.bwz", {"compression": "bwz"}),
                             ("bwz::memory://c.bwz", {})):
            for content in ("first", "other"):
                with fsspec.open(url, "wt", **options) as file:
                    file.write(content)
                with fsspec.open(url, "rt", **options) as file:
                    assert file.read() == content
        fsspec.filesystem("memory").pipe("/d/t.csv.bwz", open("t.csv.bwz", "rb").read())
        __import__("shutil").make_archive("z", "zip", ".", "t.csv.bwz")
        for url in ("bwz://::memory://d/t.csv.bwz", "bwz://d/t.csv.bwz::memory://", "bwz://t.csv.bwz::memory://d",
                    "bwz::memory://d/*.bwz", "bwz::zip://t.csv.bwz::z.zip", "bwz::file://t.csv.bwz"):
            with fsspec.open_files(url) as [file]:
                assert file.read() == plain, url""")
    assert run("bwzcat", "new/a.bwz", "new/b.bwz").stdout == b"otherother"


def test_a_chained_filesystem_acts_on_the_file_that_is_named(python):
    write("b.bwz", compress(b"B"))
    os.mkdir("d")
    write("d/d1.bwz", compress(b"D"))
    python("""if True:
        import fsspec
        fs, _ = fsspec.core.url_to_fs("bwz::file://t.csv.bwz")
        assert fs.cat("b.bwz") == b"B" and not fs.exists("absent") and fs.modified("b.bwz")
        fs.pipe("c.bwz", b"C")
        fs.rm("b.bwz")
        fs.cp("c.bwz", "e.bwz")
        fs.mv("c.bwz", "f.bwz")
        assert fsspec.filesystem("bwz", fo="d").cat("d1.bwz") == b"D"
        fs.rm_file("d/d1.bwz")""")
    assert sorted(os.listdir()) == ["d", "e.bwz", "f.bwz", "t.csv", "t.csv.bwz"] and not os.listdir("d")
    assert run("bwzcat", "e.bwz", "f.bwz", "t.csv.bwz").stdout == b"CC" + TABLE


def test_one_fault_costs_no_other_file(python):
    write("cut.bwz", read("t.csv.bwz")[:5000])
    python("""if True:
        import fsspec, os, pytest
        fs = fsspec.filesystem("bwz")
        sizes = {os.path.basename(entry["name"]): entry["size"] for entry in fs.ls(".")}
        assert sizes["cut.bwz"] is None and sizes["t.csv.bwz"] == sizes["t.csv"]
        with pytest.raises(EOFError, match="cut.bwz"):
            fs.size("cut.bwz")
        memory = fsspec.filesystem("memory")
        memory.pipe("/m.bwz", b"old")
        with pytest.raises(ValueError):
            fsspec.filesystem("bwz", fs=memory, compressor={"level": 77}).open("/m.bwz", "wb")
        assert memory.cat("/m.bwz") == b"old"
        """)


def test_only_the_needed_ranges_are_fetched(python):
    write("big.bwz", compress(text(4 * MIB), "-b64K"))
    fetched = python("""if True:
        import fsspec, fsspec.spec
        stored, fetched = open("big.bwz", "rb").read(), []

        class File(fsspec.spec.AbstractBufferedFile):
            def _fetch_range(self, start, end):
                fetched.append(end - start)
                return stored[start:end]

        class Far(fsspec.AbstractFileSystem):
            def info(self, path, **options):
                return {"name": path, "size": len(stored), "type": "file"}

            def _open(self, path, **options):
                return File(self, path, **options)

        fsspec.register_implementation("far", Far)
        with fsspec.open("bwz::far://big.bwz") as file:
            open("part", "wb").write(fsspec.utils.read_block(file, 1_000_000, 500_000, b"\\n"))
        print(sum(fetched))""")
    assert read("part") in text(4 * MIB)[1_000_000:1_500_000 + KIB] and len(read("part")) > 499_000
    assert int(fetched) < os.path.getsize("big.bwz") * 11 / 64


def test_the_examples_and_the_same_results_as_on_the_plain_file(python):
    write("src.tar.bwz", compress(tar_of(("a", b"four"))))
    examples = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[::-1])
    assert python(examples + """
assert small.equals(pandas.read_csv("t.csv"))
for read, collect in ((dask.dataframe.read_csv, lambda part: part.to_csv()), (dask.bag.read_text, list)):
    ours, theirs = (read(url, blocksize=70_000).to_delayed() for url in ("bwz://t.csv.bwz", "t.csv"))
    assert len(ours) > 9 and list(map(collect, dask.compute(*ours))) == list(map(collect, dask.compute(*theirs)))
""") == "a 4"
    assert run("bwzcat", "parts/0.csv.bwz").stdout.startswith(b"id,word,share\n0,w0,0.0\n")


def test_a_cluster_that_loses_a_worker(python):
    assert python("""if True:
        import os, signal, dask.dataframe, distributed

        def die_once(part):
            if len(part) and 20000 in part.id.values and not os.path.exists("died"):
                open("died", "w").close()
                os.kill(os.getpid(), signal.SIGKILL)
            return part

        with distributed.Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
            table = dask.dataframe.read_csv("bwz://t.csv.bwz", blocksize=70_000)
            table.map_partitions(die_once, meta=table._meta).to_csv("out/*.bwz", compression="bwz", index=False)
            print(dask.dataframe.read_csv("bwz://out/*.bwz").id.sum().compute())""") == str(sum(range(40000)))
    assert os.path.exists("died")


def test_the_recipe_for_a_cluster(environment):
    write("big.log.bwz", compress(text(MIB) + b"\n", "-b64K"))
    recipe = re.search(r"## A Dask cluster\n.*?```sh\n(.*?)```", (ROOT / "docs/recipes.md").read_text(), re.S)[1]
    result = shell(recipe.replace("128MiB", "256KiB"),
                   env=os.environ | {"PATH": f"{environment.parent}:{os.environ['PATH']}"})
    assert int(result.stdout) == text(MIB).count(b"\n") + 1


def test_pip_builds_a_wheel_that_outlives_its_checkout():
    shell(f"""mkdir checkout
              tar -cC {ROOT} --exclude='./build*' --exclude=.git --exclude=./data . | tar -xC checkout
              cd checkout; git init -q; git add -A; git -c user.name=a -c user.email=a@example.org commit -qm a; cd ..
              {sys.executable} -m venv --system-site-packages --without-pip venv
              venv/bin/python3 -m pip install -q --no-index --no-build-isolation \\
                  --config-settings=setup-args=-Doptimization=0 git+file://$PWD/checkout
              rm -rf checkout""")
    script = """if True:
        import fsspec
        with fsspec.open("bwz://t.csv.bwz") as one, fsspec.open("t.csv.bwz", compression="bwz") as other:
            print(one.read() == other.read() == open("t.csv", "rb").read())"""
    assert run("venv/bin/python3", "-c", script).stdout == b"True\n"
