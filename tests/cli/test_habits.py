"""What users of zstd expect."""

import os
import random
import re
import struct
from pathlib import Path

import pytest

from helpers import KIB, MIB, compress, noise, read, run, shell, text, write
from solid import contents_of


def with_environment(*flags, **variables):
    return run("bwz", *flags, input=text(99 * KIB), env=os.environ | variables)


def test_the_environment_sets_the_level_unless_a_flag_does():
    fastest, best = compress(text(99 * KIB), "-1"), compress(text(99 * KIB), "-9")
    assert with_environment(BWZ_CLEVEL="1").stdout == fastest != best == with_environment("-9", BWZ_CLEVEL="1").stdout
    assert with_environment("--best", BWZ_CLEVEL="x").stderr == b"" and with_environment(BWZ_CLEVEL="19").stdout == best


@pytest.mark.parametrize("name", ["BWZ_CLEVEL", "BWZ_NBTHREADS"])
@pytest.mark.parametrize("value", ["x", "-1", "3x", "99999999999999999999999"])
def test_a_bad_value_gets_a_warning(name, value):
    result = with_environment(**{name: value})
    assert result.stdout == compress(text(99 * KIB)) and f"ignoring {name}".encode() in result.stderr
    assert with_environment("-q", **{name: value}).stderr == b""


@pytest.mark.unsanitized
def test_the_environment_sets_the_threads_unless_a_flag_does():
    def starts_threads(command):
        return b"clone" in shell(f"strace -fe trace=clone,clone3 env {command} -b64K", input=text(MIB)).stderr

    assert starts_threads("BWZ_NBTHREADS=3 bwz") and starts_threads("BWZ_NBTHREADS=1 bwz -T3")
    assert not starts_threads("BWZ_NBTHREADS=1 bwz")


@pytest.fixture
def tree():
    shell("mkdir -p t/a t/b; seq 9 >t/a/f; seq 8 >t/b/f; seq 7 >t/g; chmod 750 t/a")
    return contents_of("t")


def test_a_mirror_there_and_back(tree):
    run("bwz", "-r", "--output-dir-mirror", "t/out", "./t/")
    assert set(contents_of("t/out")) == {f"t/{name}.bwz" for name in tree} and read("t/g") == tree["g"]
    assert os.stat("t/out/t/a").st_mode & 0o777 == 0o750
    run("bwz", "-dr", "--rm", "--output-dir-mirror=../../back", "t", cwd="t/out")
    assert contents_of("back/t") == tree and contents_of("t/out") == {}
    run("bwz", "--output-dir-mirror=whole", Path("t/g").resolve())
    assert Path(f"whole/{os.getcwd()}/t/g.bwz").exists()
    assert b'".."' in run("bwz", "--output-dir-mirror=no", "t/../t/g", status=1).stderr and not os.path.exists("no")


@pytest.mark.parametrize("flags", [[], ["-f"]])
def test_a_collision_is_an_error_and_loses_nothing(tree, flags):
    result = run("bwz", "-r", "--rm", *flags, "--output-dir-flat", "out", "t", status=1)
    assert b"t/b/f: its output would be out/f.bwz" in result.stderr
    assert contents_of("t") == {"b/f": tree["b/f"]} and sorted(os.listdir("out")) == ["f.bwz", "g.bwz"]
    assert run("bwzcat", "out/f.bwz").stdout == tree["a/f"]


@pytest.mark.parametrize("names", [("x", "out/x.bwz"), ("./out/x.bwz", "x")])
def test_no_output_replaces_a_source(names):
    os.mkdir("out")
    write("x", b"one")
    write("out/x.bwz", compress(b"two"))
    result = run("bwz", "-f", "--output-dir-flat", "out", *names, status=1)
    assert b"x: its output would be out/x.bwz, which is a source" in result.stderr
    assert run("bwzcat", "out/x.bwz").stdout == b"two"


def test_the_output_directory_gets_its_parents():
    run("bwz", "--output-dir-mirror", "out/deep/", write("x", b"one"))
    assert run("bwzcat", "out/deep/x.bwz").stdout == b"one"


@pytest.mark.parametrize("flags", ["-c", "-ox", "--output-dir-mirror=m"])
def test_one_place_for_the_output(flags):
    run("bwz", "--output-dir-flat=d", flags, write("a", b""), status=2)


def test_compressed_files_can_be_passed_over():
    names = ["a", "b.gz", "c.tar.zst", "d.bwz", "e.jpg"]
    assert run("bwz", "--exclude-compressed", *(write(name, b"x") for name in names)).stderr == b""
    assert sorted(os.listdir()) == ["a.bwz", *names[1:]]


def payloads(frame):
    """Of a frame from a pipe."""
    def varint():
        nonlocal at
        match = re.compile(rb"[\x80-\xff]*.", re.S).match(frame, at)
        at = match.end()
        return sum((byte & 127) << 7 * place for place, byte in enumerate(match[0]))

    at, found = 5, []
    while (kind := frame[at]) & 0x1F < 4:
        at += 1
        size = [varint() for _ in range(4 if kind & 0x80 else 2)][-1]
        found.append(struct.unpack_from(f"12x{size}s", frame, at)[0])
        at += 12 + size
    return found


def dull_log():
    choose = random.Random(1).choice
    return b"".join(b"12:%02d INFO the request was handled by the server without any kind of error, status %d\n"
                    % (line // 1000, choose((200, 200, 404))) for line in range(12500))


@pytest.mark.parametrize("content", [text(MIB), noise(MIB) + bytes(MIB), dull_log()],
                         ids=["text", "noise and zeros", "log"])
def test_an_insertion_changes_at_most_two_blocks(content):
    before = compress(content, "--rsyncable", "-b256K")
    assert len(payloads(before)) > 15 and run("bwz", "-d", input=before).stdout == content
    assert shell("dd bs=999 2>/dev/null | bwz --rsyncable -b256K -T3", input=content).stdout == before
    for at in range(0, MIB, 111111):
        after = compress(content[:at] + b"something new" + content[at:], "--rsyncable", "-b256K")
        assert 1 <= len(set(payloads(after)) - set(payloads(before))) <= 2


def test_rsync_sends_little():
    def literal_share(*flags):
        write("old.bwz", compress(text(4 * MIB), "-b1M", *flags))
        write("new.bwz", compress(b"a new first line\n" + text(4 * MIB), "-b1M", *flags))
        statistics = run("rsync", "-I", "--no-whole-file", "--stats", "--no-h", "new.bwz", "old.bwz").stdout
        return int(re.search(rb"Literal data: (\d+)", statistics)[1]) / os.path.getsize("new.bwz")

    assert literal_share("--rsyncable") < 0.2 and literal_share() > 0.9
