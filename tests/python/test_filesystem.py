"""bwz:// beside the filesystem that it lies on."""

import os
import shutil

import pytest

from helpers import KIB, compress, read, run, text, write

pytestmark = pytest.mark.unsanitized
FILES = {"a.bwz": text(100 * KIB), "sub/b.bwz": b"one\ntwo\n", "README": b"plain\n"}


def names(result):
    return sorted(os.path.relpath(name) for name in result)


def fetched(call):
    call("got")
    return read("got")


def mapped(fs):
    mapper = fs.get_mapper("mapped", create=True)
    mapper["x/y"] = b"z"
    return dict(mapper)


# Each public method, on the files above.
CALLS = {
    "cat": lambda fs: (fs.cat("a.bwz"), list(fs.cat("sub/*").values()), fs.cat("README")),
    "cat_file read_bytes": lambda fs, call: (call("a.bwz", 5, -7), call("a.bwz", start=-3)),
    "cat_ranges": lambda fs: fs.cat_ranges(["a.bwz", "README"], [1, 2], [9, 4]),
    "checksum ukey": lambda fs, call: call("a.bwz") == call("a.bwz") != call("README"),
    "copy cp cp_file mv move rename": lambda fs, call: call("a.bwz", "c.bwz"),
    "created modified": lambda fs, call: call("a.bwz").year,
    "rm delete": lambda fs, call: call("sub", recursive=True),
    "rm_file": lambda fs: fs.rm_file(path="a.bwz"),
    "du disk_usage": lambda fs, call: call("."),
    "get download get_file": lambda fs, call: fetched(lambda target: call("a.bwz", target)),
    "put upload put_file": lambda fs, call: call("README", "c.bwz"),
    "exists lexists isdir isfile": lambda fs, call: list(map(call, ["a.bwz", "README", "sub", "absent"])),
    "expand_path find": lambda fs, call: names(call("sub")),
    "glob": lambda fs: names(fs.glob("**.bwz")) + names(fs.glob("sub/")) + names(fs.glob("*", detail=True)),
    "get_mapper": mapped,
    "head tail": lambda fs, call: (call("a.bwz", 9), call("sub/b.bwz")),
    "info stat": lambda fs, call: [(call(name)["size"], call(name)["type"]) for name in FILES],
    "ls listdir": lambda fs, call: [entry["size"] for entry in call("sub", detail=True)] + names(call(".", False)),
    "mkdir makedir makedirs mkdirs": lambda fs, call: call("new/deep"),
    "rmdir": lambda fs: fs.rmdir("empty"),
    "open": lambda fs: (fs.open("a.bwz").read(), fs.open("sub/b.bwz", "r").readlines()),
    "pipe pipe_file write_bytes": lambda fs, call: call("c.bwz", b"new"),
    "read_block": lambda fs: fs.read_block("a.bwz", 500, 900, b"\n"),
    "read_text": lambda fs: fs.read_text("sub/b.bwz"),
    "write_text": lambda fs: fs.write_text("c.bwz", "new", encoding="utf-16"),
    "size": lambda fs: fs.size("a.bwz"),
    "sizes": lambda fs: fs.sizes(list(FILES)),
    "touch": lambda fs: (fs.touch("c.bwz"), fs.touch("a.bwz", truncate=False), fs.touch("sub/b.bwz")),
    "walk": lambda fs: [(names([top]), sorted(folders), sorted(files)) for top, folders, files in sorted(fs.walk("."))],
    "to_json from_json current clear_instance_cache invalidate_cache": lambda fs: (
        fs.invalidate_cache(), fs.clear_instance_cache(), fs.current().from_json(fs.to_json()).cat("a.bwz")),
    "unstrip_protocol": lambda fs: fs.cat(fs.unstrip_protocol(fs._strip_protocol("a.bwz"))),
}
REFUSED = {"sign", "start_transaction", "end_transaction"}


@pytest.fixture
def fsspec(bwz):
    import fsspec
    from bwz.filesystem import BWZFileSystem
    fsspec.register_implementation("bwz", BWZFileSystem, clobber=True)
    return fsspec


def test_every_method_does_what_it_does_on_plain_files(fsspec, monkeypatch, tmp_path):
    public = {name for name in dir(fsspec.AbstractFileSystem)
              if name[0] != "_" and callable(getattr(fsspec.AbstractFileSystem, name))}
    assert public == set(" ".join(CALLS).split()) | REFUSED
    for methods, call in CALLS.items():
        for method in methods.split():
            results = []
            for protocol, store in (("bwz", compress), ("file", bytes)):
                shutil.rmtree(top := tmp_path / protocol, ignore_errors=True)
                os.makedirs(top / "sub"), os.mkdir(top / "empty"), monkeypatch.chdir(top)
                for name, data in FILES.items():
                    write(name, store(data) if name.endswith(".bwz") else data)
                fs = fsspec.filesystem(protocol)
                result = call(fs) if call.__code__.co_argcount == 1 else call(fs, getattr(fs, method))
                results.append((result, {name: os.path.isfile(name) and fs.cat_file(name)
                                         for name in names(fs.find(".", withdirs=True))}))
            assert results[0] == results[1], method


def test_what_cannot_be_done_raises_and_costs_nothing(fsspec):
    fs = fsspec.filesystem("bwz")
    write("a.bwz", stored := compress(b"a"))
    write("plain", b"p")
    for call in (lambda: fs.sign("a.bwz"), lambda: fs.get("a.bwz", "a.bwz"), lambda: fs.put("a.bwz", "a.bwz"),
                 lambda: fs.get_file("absent.bwz", "a.bwz"), lambda: fs.open("a.bwz", "wb", autocommit=False)):
        with pytest.raises((NotImplementedError, OSError)):
            call()
    with pytest.raises(Exception, match="not compressed"):
        fs.open("plain", "ab")
    assert (read("a.bwz"), read("plain")) == (stored, b"p")


def test_a_script_ends_with_a_file_open(environment):
    write("t.bwz", compress(b"a\n1\n2\n"))
    run("timeout", "-sKILL", "60", environment, "-c",
        "import pandas; chunks = pandas.read_csv('bwz://t.bwz', chunksize=1); next(chunks)")


def test_a_relative_path_stays_in_its_folder(python):
    os.mkdir("d")
    write("t.bwz", compress(b"a\n3\n"))
    write("d/t.bwz", compress(b"a\n7\n"))
    assert python("""if True:
        import dask.dataframe, fsspec, os, pickle
        tables = [dask.dataframe.read_csv(url) for url in ("bwz://t.bwz", ["bwz://t.bwz"], "bwz::file://t.bwz")]
        file = fsspec.open("bwz://t.bwz").open()
        file.readline()
        os.chdir("d")
        print(*(table.a.sum().compute(scheduler="synchronous") for table in tables),
              int(pickle.loads(pickle.dumps(file)).read()))""") == "3 3 3 3"


def test_a_file_that_is_rewritten_within_a_tick_is_read_anew(fsspec, monkeypatch):
    fs = fsspec.filesystem("bwz")
    for number in range(200):
        fs.pipe("f.bwz", b"%04d\n" % number)
        assert int(fs.open("f.bwz").readline()) == number
    from bwz import recent
    changed = os.stat("f.bwz").st_ctime_ns
    for age, is_known in ((10**6, False), (3 * 10**9, True)):
        monkeypatch.setattr(recent.time, "time_ns", lambda: changed + age)
        assert bool(recent.identity_of("f.bwz")) == is_known


def test_numpy_and_utf16(python):
    assert python("""if True:
        import fsspec, numpy, pandas
        with fsspec.open("bwz://a.bwz", "wb") as file:
            numpy.save(file, numpy.arange(9))
        pandas.DataFrame({"a": [1]}).to_csv("bwz://t.bwz", encoding="utf-16")
        with fsspec.open("bwz://a.bwz") as file:
            print(numpy.load(file).sum(), pandas.read_csv("bwz://t.bwz", encoding="utf-16").a[0])""") == "36 1"


def test_a_server_without_ranges(python):
    write("t", text(300 * KIB))
    write("t.bwz", compress(read("t"), "-b32K"))
    python("""if True:
        import fsspec, http.server, os, threading
        os.environ["no_proxy"] = "127.0.0.1"
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/t.bwz"
        for name, codec in (url, "bwz"), ("bwz::" + url, None):
            with fsspec.open(name, compression=codec) as file:
                assert file.read(9) + file.read() == open("t", "rb").read()
                assert file.seek(200_000) and file.read() == open("t", "rb").read()[200_000:]""")
