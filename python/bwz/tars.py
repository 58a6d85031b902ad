"""Teaches tarfile the mode "bwz", and shutil the format "bwztar"."""

import contextlib
import grp
import os
import pwd
import shutil
import tarfile
from typing import Any

from ._core import BWZError
from .file import BWZFile

OPTIONS = ("level", "preset", "threads", "block_size", "model", "compat", "long", "dictionary", "memlimit")


def bwzopen(cls: Any, name: Any, mode: str = "r", fileobj: Any = None, **arguments: Any) -> tarfile.TarFile:
    """As TarFile.xzopen. It also takes the options of BWZFile, and `compresslevel` for the level."""
    if mode not in ("r", "w", "x"):
        raise ValueError("mode must be 'r', 'w' or 'x'")
    options = {"level": arguments.pop("compresslevel", None)}
    options.update({option: arguments.pop(option) for option in OPTIONS if option in arguments})
    file = None
    try:
        file = BWZFile(name if fileobj is None else fileobj, mode, **options)
        tar = cls.taropen(name, mode, file, **arguments)
    except BaseException as error:
        if file is not None:
            file.close()
        # That is how tarfile.open learns to try the next compression.
        if mode == "r" and isinstance(error, BWZError):
            raise tarfile.ReadError(str(error)) from error
        raise
    tar._extfileobj = False
    return tar


def make_archive(base_name: Any, base_dir: Any, owner: str | None = None, group: str | None = None,
                 dry_run: bool = False, **_: Any) -> str:
    """As in shutil, an owner or a group that does not exist is ignored."""

    def give_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
        with contextlib.suppress(KeyError):
            if owner:
                member.uid, member.uname = pwd.getpwnam(owner).pw_uid, owner
        with contextlib.suppress(KeyError):
            if group:
                member.gid, member.gname = grp.getgrnam(group).gr_gid, group
        return member

    path = os.fspath(base_name) + ".tar.bwz"
    if not dry_run:
        os.makedirs(os.path.dirname(path) or os.curdir, exist_ok=True)
        with bwzopen(tarfile.TarFile, path, "w") as tar:
            tar.add(base_dir, filter=give_owner)
    return path


def unpack_archive(filename: Any, extract_dir: Any, **options: Any) -> None:
    """The one option is tarfile's `filter`, where it has that."""
    try:
        tar = tarfile.open(filename)
    except tarfile.TarError as error:
        raise shutil.ReadError(f"{filename} is not a compressed or uncompressed tar file") from error
    with tar:
        tar.extractall(extract_dir, **options)


def register() -> None:
    setattr(tarfile.TarFile, "bwzopen", classmethod(bwzopen))
    getattr(tarfile.TarFile, "OPEN_METH")["bwz"] = "bwzopen"
    shutil.register_archive_format("bwztar", make_archive, description="bwz'ed tar-file")
    if all(name != "bwztar" for name, *_ in shutil.get_unpack_formats()):
        shutil.register_unpack_format("bwztar", [".tar.bwz", ".tbwz"], unpack_archive, description="bwz'ed tar-file")
