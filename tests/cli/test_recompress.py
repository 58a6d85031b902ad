"""--recompress and --filelist."""

import gzip
import os
import signal
import struct
import subprocess
import zlib

import pytest

from archives import tar_of
from helpers import KIB, MIB, compress, noise, read, run, shell, text, wait_until, write
from mounting import describe_tree

DATA = text(400 * KIB)
TOOLS = {"gz": "gzip", "xz": "xz -0", "bz2": "bzip2 -1", "zst": "zstd -1", "lz4": "lz4"}


def packed(suffix, data=DATA):
    return run(*TOOLS[suffix].split(), "-c", input=data).stdout


def recompress(*arguments, **options):
    return run("bwz", "--recompress", *arguments, **options)


def content_of(path):
    return run("bwz", "-dc", path).stdout


@pytest.mark.threads
@pytest.mark.parametrize("suffix", TOOLS)
def test_joined_streams_become_one_file_with_the_same_metadata(suffix):
    path = write(f"x.{suffix}", packed(suffix) + packed(suffix, b"more"))
    shell(f"setfattr -n user.a -v b {path}; setfacl -m u:7:r {path}; chown 8:9 {path}; chmod 440 {path}")
    os.utime(path, ns=(0, 10**18 + 7))
    before = describe_tree(".")[path.name]
    os.utime(path, ns=(5, 10**18 + 7))
    result = recompress(path)
    assert os.listdir() == ["x.bwz"] and os.stat("x.bwz").st_atime_ns == 5
    after = describe_tree(".")["x.bwz"]
    assert [after[field] for field in (0, 1, 2, 5, 7)] == [before[field] for field in (0, 1, 2, 5, 7)]
    assert content_of("x.bwz") == DATA + b"more" and b"recompressed 1 file: " in result.stderr


@pytest.mark.parametrize("suffix, name", [("gz", "a.tgz"), ("gz", "a.tar.gz"), ("xz", "a.txz"), ("bz2", "a.tbz2"),
                                          ("zst", "a.tzst"), ("xz", "a.tgz")])
def test_a_tar_gets_its_name_and_its_index(suffix, name):
    tar = tar_of(("f", DATA))
    recompress(write(name, packed(suffix, tar)))
    assert read("a.tar.bwz") == compress(tar)


FAULTS = {"cut": lambda data: data[:-3], "text after": lambda data: data + b"other data",
          "a byte after": lambda data: data + b"x", "half a stream after": lambda data: data + data[:99],
          "a long skippable frame": lambda data: data + b"\x50\x2a\x4d\x18\3\0\x10\0abc" + data,
          "zeros after": lambda data: data + bytes(9), "damaged": lambda data: data[:999] + b"????" + data[1003:]}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("suffix", TOOLS)
def test_a_faulty_file_stays_and_is_named(suffix, fault):
    bad = FAULTS[fault](packed(suffix))
    write(f"bad.{suffix}", bad)
    write("good.gz", packed("gz"))
    quiet = {"GZIP": "-q", "BZIP2": "-q", "XZ_OPT": "--single-stream --ignore-check"}
    result = recompress(f"bad.{suffix}", "good.gz", status=1, env={**os.environ, **quiet})
    assert sorted(os.listdir()) == [f"bad.{suffix}", "good.bwz"] and read(f"bad.{suffix}") == bad
    assert result.stderr.count(b"bad.") == 1 and b"recompressed 1 file" in result.stderr


def test_what_is_not_for_it_stays():
    files = {"noise.gz": packed("gz", noise(9 * KIB)), "empty.zst": packed("zst", b""), "text.gz": DATA,
             "nothing.xz": b"", "other": packed("gz"), "ours.gz": compress(DATA)}
    for name, data in files.items():
        write(name, data)
    assert recompress("noise.gz", "empty.zst").stderr.count(b"would not get smaller") == 2
    for name in list(files)[2:]:
        assert name.encode() in recompress(name, status=1).stderr
    assert {name: read(name) for name in os.listdir()} == files
    for flag in ("-d", "-t", "--reorder"):
        recompress(flag, "other", status=2)


def test_only_one_layer_comes_off():
    inner = compress(b"inner") + DATA
    recompress(write("x.gz", packed("gz", inner)))
    assert content_of("x.bwz") == inner


def test_a_parent_that_ignores_its_children():
    write("x.gz", packed("gz"))
    shell("trap '' CHLD; exec bwz --recompress x.gz")
    assert os.listdir() == ["x.bwz"]


def test_junk_is_not_taken_for_work_that_is_done():
    write("x.bwz", b"junk")
    assert b"x.gz: No such file" in recompress("x.gz", status=1).stderr


def test_a_decoder_that_is_missing():
    write("x.gz", packed("gz"))
    result = run(shell("command -v bwz").stdout.strip(), "--recompress", "x.gz", status=1, env={"PATH": "/absent"})
    assert b"gzip cannot be run" in result.stderr and os.listdir() == ["x.gz"]


def bgzip_stream(data):
    deflated = zlib.compress(data)[2:-4]
    return (b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25) + deflated
            + struct.pack("<II", zlib.crc32(data), len(data)))


def test_bgzip():
    streams = b"".join(bgzip_stream(DATA[at:at + 60000]) for at in range(0, len(DATA), 60000))
    assert b"may be cut" in recompress(write("x.vcf.gz", streams), status=1).stderr
    write("x.vcf.gz.tbi", b"index")
    assert b"x.vcf.gz.tbi will no longer fit" in recompress(write("x.vcf.gz", streams + bgzip_stream(b""))).stderr
    assert content_of("x.vcf.bwz") == DATA and sorted(os.listdir()) == ["x.vcf.bwz", "x.vcf.gz.tbi"]


def test_a_zstd_file_with_a_large_window():
    recompress(write("x.zst", run("zstd", "-1", "--long=30", input=DATA).stdout))
    assert content_of("x.bwz") == DATA


def make_folder(count=20):
    os.makedirs("in/sub")
    contents = {f"in/{'sub/' * (number % 2)}{number}": text(30 * KIB, number) for number in range(count)}
    for name, content in contents.items():
        write(f"{name}.gz", gzip.compress(content, 1))
    write("in/plain.txt", b"plain")
    return contents


@pytest.mark.threads
@pytest.mark.parametrize("flags, where, keeps", [("", "", False), ("-k -9", "", True), ("--long=28 -T1", "", False),
                                                 ("-b300M", "", False), ("--output-dir-mirror=out", "out/", True),
                                                 ("--output-dir-mirror=out --rm", "out/", False)])
def test_a_folder_and_the_same_again(flags, where, keeps):
    contents = make_folder()
    assert b"recompressed 20 files" in recompress("-r", "in", *flags.split()).stderr
    assert recompress("-qr", "in", *flags.split()).stderr == b""
    for name, content in contents.items():
        assert run("bwzcat", "-M4G", f"{where}{name}.bwz").stdout == content and os.path.exists(f"{name}.gz") == keeps
    assert read("in/plain.txt") == b"plain"


@pytest.mark.parametrize("flags", [[], ["-f"]], ids=str)
def test_two_sources_for_one_name(flags):
    write("x.gz", packed("gz"))
    write("x.xz", packed("xz", DATA[1:]))
    recompress(*flags, "x.gz", "x.xz", status=1)
    assert sorted(os.listdir()) == ["x.bwz", "x.xz"] and content_of("x.bwz") == DATA


def test_pipes_and_a_named_output():
    assert run("bwz", "-d", input=recompress(input=packed("xz")).stdout).stdout == DATA
    recompress("-o", "small.bwz", input=packed("gz", b"hi"))
    assert content_of("small.bwz") == b"hi"
    recompress(write("download", packed("gz")), "-o", "x.bwz")
    assert content_of("x.bwz") == DATA and os.path.exists("download")


@pytest.mark.unsanitized
@pytest.mark.parametrize("killer", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_can_be_run_again(killer):
    contents = make_folder(4) | {"in/z": text(9 * MIB)}
    write("in/z.gz", gzip.compress(contents["in/z"], 1))
    names = [f"{name}.gz" for name in contents]
    process = subprocess.Popen(["bwz", "--recompress", "-9", *names])
    wait_until(lambda: not os.path.exists("in/sub/3.gz") and any(name.startswith(".bwz-") for name in os.listdir("in")))
    process.send_signal(killer)
    assert process.wait() == -killer and os.path.exists("in/z.gz")
    recompress(*names)
    assert all(content_of(f"{name}.bwz") == content and not os.path.exists(f"{name}.gz")
               for name, content in contents.items())


@pytest.mark.unsanitized
@pytest.mark.parametrize("call, message", [("fsync:error=EIO", b"write error"), ("lseek:retval=0", b"not decode")])
def test_the_source_stays_if_the_new_file_cannot_be_trusted(call, message):
    """If lseek does nothing, the comparison starts at the new file's end, and finds nothing there."""
    write("x.gz", packed("gz"))
    result = run("strace", "-o", "trace", f"--inject={call}", "bwz", "--recompress", "x.gz", status=1)
    assert message in result.stderr and sorted(os.listdir()) == ["trace", "x.gz"]


def test_a_list_of_files():
    for name in ("a", "b c", "-", "d", "-9"):
        write(name, DATA)
    run("bwz", "--filelist", write("list", b"\xef\xbb\xbfa\r\n\nb c\n-\n-9"), "d")
    assert sorted(os.listdir()) == ["-.bwz", "-9.bwz", "a.bwz", "b c.bwz", "d.bwz", "list"]
    assert run("bwz", "-dc", "--filelist=-", input=b"a.bwz\nd.bwz\n").stdout == 2 * DATA
    assert run("bwz", "--filelist", "/dev/null", input=b"not this").stdout == b""
    for bad in ("absent", ".", write("nul", b"a.bwz\0d.bwz\0")):
        assert f"bwz: {bad}: ".encode() in run("bwz", "-d", "--filelist", bad, "a.bwz", status=1).stderr
    assert os.path.exists("a.bwz")
