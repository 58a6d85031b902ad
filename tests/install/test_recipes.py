"""Runs the recipes of docs/recipes.md, as they stand there."""

import configparser
import os
import re
import shutil
import subprocess

from helpers import BUILD, KIB, MIB, ROOT, compress, flip, read, run, shell, text, unavailable, write
from mounting import describe_tree, is_mounted


def recipe(title, language="sh"):
    section = (ROOT / "docs/recipes.md").read_text().split(f"\n## {title}\n")[1]
    return re.search(rf"```{language}\n(.*?)```", section, re.S)[1]


def test_the_examples_of_the_index():
    for example in re.findall(r"```console\n(.*?)```", (ROOT / "docs/index.md").read_text(), re.S):
        lines = example.splitlines()
        output = shell("\n".join(line[2:] for line in lines if line.startswith("$ "))).stdout.decode()
        assert output.splitlines() == [line for line in lines if not line.startswith("$ ")]


def test_tar():
    shell("mkdir src out; seq 9999 >src/f")
    shell(recipe("tar"))
    assert read("out/src/f") == read("src/f")


def test_a_writable_view(mounts):
    mounts(store="proof", at="that-fuse-works")
    if os.geteuid() != 0:
        unavailable("only root can mount an overlay")
    script = "mount -t tmpfs tmpfs w; cd w; mkdir src; seq 9 >src/f; tar -I bwz -cf src.tar.bwz src\n"
    os.mkdir("w")
    script += recipe("A writable view of an archive") + "bwz --members new.tar.bwz"
    listed = run("unshare", "-m", "bash", "-euc", script)
    assert sorted(listed.stdout.split()) == [b"src/", b"src/NOTES", b"src/f"]


def test_logrotate(tmp_path):
    write("app.log", text(9 * KIB) + b"\nneedle\n")
    configuration = recipe("logrotate", "logrotate").replace("/var/log/app", str(tmp_path))
    write("rotation", configuration.replace("/usr/bin", f"{BUILD}/cli").encode()).chmod(0o600)
    run(shutil.which("logrotate", path="/usr/sbin"), "--force", "--state", "state", "rotation")
    assert run("bwzgrep", "-r", "^needle").stdout == b"app.log.1.bwz:needle\n"


def test_a_backup_of_a_store(mount):
    shell("seq 9999 >mnt/a; echo more >>mnt/a; ln mnt/a mnt/b; chmod 600 mnt/a; setfacl -m u:77:rw mnt/a;"
          "setfacl -dm g:77:r mnt; mkdir mnt/d")
    try:
        shell(recipe("Backups of a store"))
        assert run("bwz", "-dcf", "backup/b").stdout == read("mnt/a")
        assert describe_tree("backup") == describe_tree("store")
    finally:
        mount.stop()


def test_parity_data():
    write("releases.tar.bwz", compress(3 * text(MIB), "--long"))
    shell(recipe("Parity data"))
    flip("releases.tar.bwz", 9999)
    run("bwz", "-t", "releases.tar.bwz", status=1)
    run("par2", "repair", "releases.tar.bwz.par2")
    assert run("bwzcat", "releases.tar.bwz").stdout == 3 * text(MIB)


def test_fstab_and_the_unit(mounts, tmp_path):
    mounts(store="proof", at="that-fuse-works")
    if os.geteuid() != 0:
        unavailable("only root can mount from an fstab of its own")
    write("fstab", recipe("fstab and systemd", "fstab").replace("/srv", str(tmp_path)).encode())
    write("f", text(9 * KIB))
    # mount's helpers search only the system's directories, so one is covered, for this shell alone.
    run("unshare", "--mount", "bash", "-ec",
        "mkdir store data; mount --bind $(dirname $(command -v bwzfs)) /usr/local/bin;"
        "mount --fstab fstab -o relatime $PWD/data; trap 'bwzfs -u data' EXIT; cp f data")
    assert run("bwzcat", "store/f").stdout == text(9 * KIB)

    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(recipe("fstab and systemd", "ini").replace("%h", str(tmp_path)).replace("/usr/bin/", ""))
    os.rename("store", ".store")
    for key, expected in (("ExecStart", True), ("ExecStop", False)):
        subprocess.run(unit["Service"][key].split(), check=True)
        assert is_mounted(tmp_path / "data") == expected


def test_less_and_ripgrep():
    write("big.log.bwz", compress(b"a needle\n"))
    write("plain", b"plain needle\n")
    assert shell(recipe("less") + "less plain").stdout == b"a needle\nplain needle\n"
    assert sorted(shell(recipe("ripgrep")).stdout.splitlines()) == [b"./big.log.bwz:a needle", b"./plain:plain needle"]


def test_gnu_parallel(tmp_path):
    script = recipe("One large file on many machines").replace("32M", "256K").replace("32 << 20", "256 << 10")
    write("big.log", text(MIB + 5))
    shell(script, env={**os.environ, "HOME": str(tmp_path)})
    assert read("again.log") == read("big.log")
    assert int(run("bwz", "-l", "big.log.bwz").stdout.split()[6]) > 3
