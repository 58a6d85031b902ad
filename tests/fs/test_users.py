"""Random operations by several users give the same results on the mount as on ext4."""

import multiprocessing
import os
import random
import stat
import struct

import pytest

from mounting import LIBC, checked, describe_tree, rename2

# Each user's own group has its number. These are their others.
USERS = {0: [], 4001: [77], 4002: [77, 78], 4003: []}
GROUPS = [0, 77, 78, 4001, 4002]
NAMES = ["a", "b", "c", "open/a", "open/b", "sticky/a", "sticky/b", "team/a", "team/b", "team/a/a", "open", "team"]
XATTRS = ["user.x", "trusted.x", "security.capability"]
CAPABILITY = struct.pack("<5I", 0x02000001, 1 << 10, 0, 0, 0)


def random_acl(rng):
    entries = [(1, 7, -1), (2, rng.randrange(8), rng.choice(list(USERS))), (4, rng.randrange(8), -1),
               (8, rng.randrange(8), rng.choice(GROUPS)), (16, rng.randrange(8), -1), (32, rng.randrange(8), -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def facts(status):
    return status.st_mode, status.st_uid, status.st_gid, status.st_nlink, stat.S_ISDIR(status.st_mode) or status.st_size


def step(root, held, seed):
    rng = random.Random(seed)
    path, other = (f"{root}/{rng.choice(NAMES)}" for _ in range(2))
    mode = rng.choice([0o777, 0o777, 0o666, 0o755, rng.randrange(0o1000)]) | rng.choice([0, 0, 1, 2, 4, 6]) << 9
    os.umask(rng.choice([0, 0, 0o22, 0o77]))
    name, fd = rng.choice(XATTRS), held.get(root, -1)

    def hold():
        flags = rng.choice([os.O_RDWR, os.O_RDWR, os.O_WRONLY, os.O_RDONLY]) | rng.choice([0, os.O_CREAT, os.O_CREAT])
        held[root] = os.open(path, flags | rng.choice([0, 0, os.O_TRUNC, os.O_APPEND, os.O_EXCL]) | os.O_NONBLOCK, mode)
        if fd >= 0:
            os.close(fd)

    actions = [
        (10, hold), (6, lambda: os.write(fd, b"%d" % mode)), (3, lambda: os.pread(fd, 99, 0)),
        (2, lambda: os.ftruncate(fd, mode % 9)), (2, lambda: os.truncate(path, mode % 9)),
        (1, lambda: checked(LIBC.fallocate(fd, 0, 0, 30))), (3, lambda: facts(os.fstat(fd))),
        (6, lambda: os.chmod(path, mode)), (2, lambda: os.fchmod(fd, mode)),
        (3, lambda: os.chown(path, rng.choice([-1, *USERS]), rng.choice([-1, *GROUPS]))),
        (1, lambda: os.utime(path)), (1, lambda: os.utime(path, (1, 2))), (4, lambda: facts(os.lstat(path))),
        (2, lambda: os.mkdir(path, mode)), (1, lambda: os.rmdir(path)), (3, lambda: os.unlink(path)),
        (1, lambda: os.mknod(path, stat.S_IFREG | mode)), (1, lambda: os.symlink("a", path)),
        (2, lambda: os.link(path, other, follow_symlinks=False)),
        (3, lambda: rename2(path, other, rng.choice([0, 1, 2]))),
        (2, lambda: os.setxattr(path, name, CAPABILITY)), (1, lambda: os.getxattr(path, name)),
        (1, lambda: os.removexattr(path, name)), (2, lambda: sorted(os.listxattr(path))),
        (2, lambda: os.setxattr(path, f"system.posix_acl_{rng.choice(['access', 'default'])}", random_acl(rng))),
        (1, lambda: sorted(os.listdir(path))), (1, lambda: os.access(path, rng.randrange(8))),
    ]
    weights, functions = zip(*actions)
    try:
        return rng.choices(functions, weights)[0]()
    except OSError as error:
        return f"error {error.errno}"


def serve(user, connection):
    os.setgroups(USERS[user])
    os.setgid(user)
    os.setuid(user)
    held = {}
    for seed in iter(connection.recv, None):
        connection.send([step(root, held, seed) for root in ("mnt", "disk/plain")])


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.threads),
                                  *range(1, int(os.environ.get("BWZ_USER_SEEDS", 8)))])
def test_several_users(shared_directory, disks, mounts, seed):
    disks("ext4")
    os.mkdir("disk/plain")
    mount = mounts("allow_other,suid,dev", store="disk/store")
    for root in ("mnt", "disk/plain"):
        os.chmod(root, 0o777)
        for name, mode in (("open", 0o777), ("sticky", 0o1777), ("team", 0o2775)):
            os.mkdir(f"{root}/{name}")
            os.chown(f"{root}/{name}", 0, 77)
            os.chmod(f"{root}/{name}", mode)

    rng, context, users, outcomes = random.Random(seed), multiprocessing.get_context("fork"), {}, []
    for user in USERS:
        near, far = context.Pipe()
        users[user] = near, context.Process(target=serve, args=[user, far])
        users[user][1].start()
    try:
        for number in range(2500):
            user = rng.choice(list(USERS))
            users[user][0].send(f"{seed} {number}")
            ours, theirs = users[user][0].recv()
            assert ours == theirs, (user, number)
            outcomes.append(theirs)
            if number % 100 == 0:
                assert describe_tree("mnt", times=False) == describe_tree("disk/plain", times=False), number
    finally:
        for connection, process in users.values():
            connection.send(None)
            process.join()
    mount.remount()
    assert describe_tree("mnt", times=False) == describe_tree("disk/plain", times=False)
    assert all(outcomes.count(outcome) > 20 for outcome in (None, "error 1", "error 13"))
