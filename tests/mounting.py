"""A bwzfs daemon in the foreground, and ways to compare directory trees."""

import ctypes
import os
import pickle
import stat
import subprocess
from pathlib import Path

from helpers import run, unavailable, wait_until

NOBODY = 65534
LIBC = ctypes.CDLL(None, use_errno=True)
AT_FDCWD, RENAME_EXCHANGE = -100, 2


def as_user(user=NOBODY, groups="--clear-groups"):
    return ["setpriv", f"--reuid={user}", f"--regid={user}", groups]


def in_child(work, user=None, groups=()):
    """Starts `work` in a new process, as `user`. Returns a function that waits for its result."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            if user is not None:
                os.setgroups(groups)
                os.setgid(user)
                os.setuid(user)
            with open(writer, "wb") as results:
                try:
                    pickle.dump(work(), results)
                except Exception as error:
                    pickle.dump(error, results)
        finally:
            os._exit(0)
    os.close(writer)

    def wait():
        with open(reader, "rb") as results:
            result = pickle.load(results)
        os.waitpid(child, 0)
        if isinstance(result, Exception):
            raise result
        return result

    return wait


def checked(result):
    """For calls through LIBC."""
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def rename2(old, new, flags):
    return checked(LIBC.renameat2(AT_FDCWD, os.fsencode(old), AT_FDCWD, os.fsencode(new), flags))


def errno_of(call, *arguments):
    """0 if the call succeeds."""
    try:
        call(*arguments)
    except OSError as error:
        return error.errno
    return 0


def is_mounted(path):
    return any(line.split()[1] == str(path) for line in open("/proc/mounts"))


class Mount:
    def __init__(self, directory, *options, store="store", at="mnt", prefix=()):
        self.store, self.path = directory / store, directory / at
        self.log_path = directory / f"{at}.log"
        self.options, self.prefix = options, prefix
        if not self.store.is_file():
            self.store.mkdir(exist_ok=True)
        self.path.mkdir(exist_ok=True)
        self.process = None
        self.start()

    def start(self):
        command = [*self.prefix, "bwzfs", "-f", self.store, self.path]
        with open(self.log_path, "ab") as log:
            process = subprocess.Popen([*command, *(f"-o{option}" for option in self.options)],
                                       stderr=log)
        wait_until(lambda: is_mounted(self.path) or process.poll() is not None)
        if process.poll() is not None:
            assert "cannot mount" in self.log(), self.log()
            unavailable(f"cannot mount FUSE here: {self.log()}")
        self.process = process

    def log(self):
        return self.log_path.read_text(errors="replace")

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def peak_memory(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024

    def stop(self):
        run("bwzfs", "-u", self.path)
        self.wait()

    def wait(self):
        process, self.process = self.process, None
        assert process.wait(120) == 0, self.log()

    def remount(self):
        self.stop()
        self.start()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process = None
        run("fusermount3", "-uz", self.path)

    def holds_deleted_files(self):
        found = run("find", "-L", f"/proc/{self.process.pid}/fd", "-mindepth", "1", "-maxdepth", "1",
                    "-type", "f,d", "-links", "0", "!", "-name", "[012]", status=None)
        return found.stdout != b""

    def finish(self):
        if not self.process:
            return
        try:
            wait_until(lambda: not self.holds_deleted_files())
            self.stop()
        finally:
            if self.process:
                self.kill()


def describe_tree(root, times=True):
    """All that a copy of the tree should share with it."""
    facts, first_names = {}, {}
    for path in sorted(Path(root).rglob("*")):
        status, name = path.lstat(), str(path.relative_to(root))
        kind = stat.S_IFMT(status.st_mode)
        content = (path.read_bytes() if kind == stat.S_IFREG
                   else os.readlink(path) if kind == stat.S_IFLNK else status.st_rdev)
        if kind == stat.S_IFREG:
            assert status.st_size == len(content)
        xattrs = {key: os.getxattr(path, key, follow_symlinks=False)
                  for key in os.listxattr(path, follow_symlinks=False)}
        facts[name] = (status.st_mode, status.st_uid, status.st_gid, status.st_nlink, content,
                       xattrs, first_names.setdefault(status.st_ino, name),
                       times and status.st_mtime_ns)
    return facts


def status_of(file):
    """Every field of stat, of a path or a descriptor."""
    status = os.fstat(file) if isinstance(file, int) else os.lstat(file)
    return {field: getattr(status, field) for field in dir(status) if field.startswith("st_")}


def forget_inodes():
    Path("/proc/sys/vm/drop_caches").write_text("2")


def make_varied_tree(root, text):
    """Files of every kind, with links, odd modes, extended attributes and old times."""
    root = Path(root)
    (root / "dir/sealed").mkdir(parents=True)
    for number, name in enumerate(["a", "dir/b", "dir/sealed/c", "n" * 255, "new\nline"]):
        (root / name).write_bytes(text[:len(text) >> 2 * number])
    (root / "empty").touch()
    with open(root / "sparse", "wb") as sparse:
        sparse.seek(3 << 20)
        sparse.write(b"middle")
        sparse.truncate(5 << 20)
    os.link(root / "a", root / "dir/a2")
    os.link(root / "a", root / "dir/sealed/a3")
    os.symlink("../nowhere", root / "dir/link")
    os.mkfifo(root / "fifo")
    os.setxattr(root / "a", "user.note", b"hello")
    if os.geteuid() == 0:
        os.chown(root / "dir/b", 12, 34)
        os.mknod(root / "null", stat.S_IFCHR | 0o666, os.makedev(1, 3))
    for name, mode in (("a", 0o444), ("dir/b", 0o6755), ("dir/sealed", 0o555)):
        (root / name).chmod(mode)
    for number, path in enumerate(sorted(root.rglob("*"))):
        os.utime(path, ns=(10**18, 10**18 + number), follow_symlinks=False)
