"""Real programs on the mount."""

import os

import pytest

from helpers import MIB, ROOT, run, shell, text
from mounting import describe_tree, make_varied_tree


def test_git(mount):
    shell(f"""export GIT_CONFIG_GLOBAL=/dev/null; cp -r {ROOT}/lib origin; cd origin; git init -q
              git add .; git -c user.name=t -c user.email=t@example.org commit -qm all; cd ..
              git clone -q --no-local origin mnt/clone; git -C mnt/clone gc -q --aggressive""")
    mount.remount()
    assert shell("cd mnt/clone; git fsck --full --strict; git status --short").stdout == b""
    run("diff", "-r", "-x", ".git", "origin", "mnt/clone")


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_sqlite(mount, journal):
    script = f"pragma journal_mode={journal}; create table t(k integer primary key, v);"
    script += "".join(f"insert into t values({key}, hex(randomblob(900)));" for key in range(150))
    script += "delete from t where k % 3 = 0; create index i on t(v); vacuum; update t set v = k;"
    run("sqlite3", "mnt/db", input=script.encode())
    mount.remount()
    query = "pragma integrity_check; select count(*), sum(v) from t;"
    assert run("sqlite3", "mnt/db", query).stdout == b"ok\n100|7500\n"


@pytest.mark.parametrize("copy", [
    "rsync -aHX plain/ mnt/copy", "cp -a plain mnt/copy",
    "mkdir mnt/copy; tar -C plain --format=posix --xattrs -Sc . | tar -C mnt/copy --xattrs -xp"])
def test_copies_keep_everything(mount, copy):
    make_varied_tree("plain", text(MIB))
    shell(copy)
    mount.remount()
    assert describe_tree("mnt/copy") == describe_tree("plain")


@pytest.mark.parametrize("job", ["--rw=randwrite --bsrange=1k-64k", "--rw=randrw --ioengine=mmap",
                                 "--rw=write --bs=100k --fsync=8", "--rw=randwrite --direct=1"])
def test_fio(mount, job):
    command = ["fio", "--name=job", "--directory=mnt", "--size=6m", "--numjobs=2", "--verify=crc32c",
               "--verify_fatal=1", *job.split()]
    assert b"err= 0" in run(*command).stdout
    mount.remount()
    assert b"err= 0" in run(*command, "--verify_only").stdout


def test_compiling_and_running_a_program(mount):
    result = shell("""cd mnt; echo 'int puts(const char *); int main(void) { puts("hi"); }' >a.c
                      make -s a; ./a; make -q a""")
    mount.remount()
    assert result.stdout == run("mnt/a").stdout == b"hi\n"
    assert os.stat("store/a").st_size < os.stat("mnt/a").st_size
