"""The filter destroys no file, scrambles none, and shows none to more people."""

import os

import pytest

from helpers import compress, read, run, shell, write
from mounting import as_user


@pytest.mark.parametrize("command", ["-drf --output-dir-flat d d", "-drf --rm --output-dir-flat ./d/ d/0 d",
                                     "-df --output-dir-flat d d/0/a.bwz.bwz link.bwz",
                                     "-df d/a.bwz.bwz d/a.bwz", "-dkf d/a.bwz.bwz d/../d/a.bwz",
                                     "-df d/a.bwz.bwz link.bwz", "-dfr d/a.bwz.bwz d",
                                     "-f --recover d/a.bwz.bwz d/a.bwz"])
def test_no_output_replaces_a_file_that_is_still_to_be_read(command):
    os.makedirs("d/0")
    for name in ("d/0/a.bwz.bwz", "d/a.bwz.bwz"):
        write(name, compress(compress(b"other\n")))
    os.symlink(write("d/a.bwz", compress(b"precious\n")), "link.bwz")
    assert b"which is a source" in run("bwz", *command.split(), status=1).stderr
    run("bwzgrep", "-r", "precious", "d")


@pytest.mark.parametrize("operands", ["-r d", "d/a.tar.bwz ./d/a.tbwz"])
def test_no_output_replaces_that_of_another_source(operands):
    os.mkdir("d")
    write("d/a.tar.bwz", compress(b"one"))
    write("d/a.tbwz", compress(b"two"))
    assert b"that of another file" in run("bwz", "-df", *operands.split(), status=1).stderr
    assert (read("d/a.tar"), run("bwzcat", "d/a.tbwz").stdout) == (b"one", b"two")


def test_what_has_been_read_may_be_replaced():
    run("bwz", "-kf", write("a", b"one"), "a")
    run("bwz", "-kf", "a.bwz", "a")
    assert run("bwzcat", "a.bwz").stdout == b"one"


@pytest.mark.parametrize("setup", ["chmod 700 d; setfacl -m u:4001:rx d",
                                   "chgrp 4001 d; chmod 750 d",
                                   "setfacl -m u:4002:- d",
                                   "chgrp 4001 d; chmod 750 d; setfacl -dm u:4002:rx out",
                                   "chgrp 4001 d; chmod 750 d; mkdir out/d; chgrp 4001 out/d"])
def test_a_mirrored_folder_is_no_more_open_than_its_source(shared_directory, setup):
    shell(f"mkdir d out; echo secret >d/a; {setup}")
    outsider = ["setpriv", "--reuid=4002", "--regid=0", "--clear-groups"]
    run(*outsider, "cat", "d/a", status=1)
    for _ in range(2):
        run("bwz", "-rf", "--output-dir-mirror", "out", "d")
        run(*outsider, "ls", "out/d", status=2)
        run(*as_user(4001), "bwzcat", "out/d/a.bwz")


READS = b"".join(bytes(b"ACGT"[number >> shift & 3] for shift in range(0, 16, 2)) + b"\n"
                 for number in range(0, 60000, 7))
FASTQ = b"@r\nACGT\n+\nIIII\n" * 50


@pytest.mark.parametrize("content", [FASTQ, FASTQ.replace(b"\n", b"\r\n"), b"\xef\xbb\xbf\n" + FASTQ, READS * 9 + FASTQ,
                                     b">r\nACGT\nACGT\n", b"r\t0\tchr1\n", b"a,b\n1,2\n",
                                     READS.decode().encode("utf-16")],
                         ids=["fastq", "crlf", "bom", "late", "fasta", "sam", "csv", "utf-16"])
def test_lines_that_belong_together_are_not_reordered(content):
    result = run("bwz", "-f", "--reorder", "-b50K", write("a", content), status=1)
    assert b"a: line " in result.stderr and os.listdir() == ["a"]


@pytest.mark.parametrize("command, status", [("bwz -d a.bwz", 1), ("bwz -qdf a.bwz", 0), ("bwzcat a.bwz", 0),
                                             ("cat a.bwz | bwz -df -o a", 0), ("bwz -f --recover a.bwz", 0),
                                             ("(echo | bwz; cat a.bwz) | bwz -d", 0)])
def test_decompressing_says_that_lines_were_reordered(command, status):
    run("bwz", "--reorder", write("a", READS))
    assert b"--reorder" in shell(command, status=status).stderr.splitlines()[0]
    assert status == 0 or read("a") == READS
