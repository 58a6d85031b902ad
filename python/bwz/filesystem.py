"""bwz:// for fsspec: a compressed file shows as its content, with its true size, and seeks."""

import glob
import os
from collections.abc import Callable, Iterator
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ._core import BWZError
from .content import ContentFile, Source
from .file import TextTarget, source_of
from .recent import RECENT, KeptContent, identity_of
from .streams import BWZCompressor, decoding

SUFFIXES = (".bwz", ".tbwz")
MAGIC = b"\xb7BWZ"


class LocalPath(str):
    """An absolute path that remembers how it was given.

    fsspec has a path stripped before it tells whether it is local. If it is not, the given one counts.
    """

    given: str


class Ranges:
    """Fetches parts of a file. A server that has no ranges answers with all of it, which is then kept."""

    def __init__(self, fs: Any, path: str) -> None:
        self._fs, self._path, size = fs, path, fs.size(path)
        self._whole: bytes | None = fs.cat_file(path) if size is None else None
        self.size: int = size if self._whole is None else len(self._whole)

    def __call__(self, offset: int, count: int) -> bytes:
        if self._whole is None:
            part = self._fs.cat_file(self._path, start=offset, end=offset + count)
            if len(part) <= min(count, self.size - offset):
                return part
            self._whole = part
        return self._whole[offset:offset + count]


class ReadFile(ContentFile):
    """It can be pickled, as fsspec's own files can: the copy opens the path again."""

    mode = "rb"

    def __init__(self, fs: "BWZFileSystem", path: str, position: int = 0) -> None:
        self.fs, self.path = fs, path
        super().__init__(fs._open_content(path))
        self.seek(position)

    def __reduce__(self) -> tuple[Any, ...]:
        return ReadFile, (self.fs, self.path, self.tell())


class WrittenFile(TextTarget):
    """It closes the other filesystem's file, which is when that is uploaded."""

    def __init__(self, fs: Any, path: str, mode: str, options: dict[str, Any]) -> None:
        # Wrong options must not cost an existing file.
        BWZCompressor(**options)
        is_local = isinstance(fs, LocalFileSystem)
        if is_local and fs.auto_mkdir:
            fs.makedirs(fs._parent(path), exist_ok=True)
        super().__init__(path if is_local else fs.open(path, mode), mode, **options)
        self._owns_file = True


def forwarded(name: str, paths: int = 1) -> Callable[..., Any]:
    """A method that is the other filesystem's. Its first arguments are paths, which may be given by name."""
    def method(self: "BWZFileSystem", *arguments: Any, **options: Any) -> Any:
        options.update({key: self._locate(options[key]) for key in ("path", "path1", "path2") if key in options})
        return getattr(self.fs, name)(*map(self._locate, arguments[:paths]), *arguments[paths:], **options)

    method.__name__ = name
    return method


class BWZFileSystem(fsspec.AbstractFileSystem):
    """Paths are those of another filesystem, which is the local one unless it is chained or given:

        bwz://logs/t.csv.bwz
        bwz::s3://bucket/logs/*.bwz

    A file that is written gets the options of BWZCompressor that are in `compressor`.
    """

    protocol = "bwz"
    root_marker = ""

    def __init__(self, fo: Any = "", target_protocol: str | None = None, target_options: dict[str, Any] | None = None,
                 fs: Any = None, memlimit: int | None = None, compressor: dict[str, Any] | None = None,
                 **options: Any) -> None:
        if "dictionary" in options or "dictionary" in (compressor or {}):
            raise ValueError("bwz:// takes no dictionary; use bwz.open")
        super().__init__(**options)
        if "auto_mkdir" in options and not target_protocol:
            target_options = {"auto_mkdir": options["auto_mkdir"], **(target_options or {})}
        self.fs = fs or fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        self._is_local = isinstance(self.fs, LocalFileSystem)
        self._chained_path, self._memlimit, self._compressor = fo, memlimit, compressor or {}
        # In a chain, fsspec gives the path to the constructor, and then asks the instance what an empty one means.
        setattr(self, "_strip_protocol", self._locate)
        setattr(self, "_parent", lambda path: self.fs._parent(self._locate(path)))

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        if isinstance(path, LocalPath):
            return path
        if not (given := fsspec.utils.stringify_path(path).removeprefix("bwz://")):
            return given
        # A relative path means the folder that it was given in, also after chdir, and on a worker.
        local = LocalPath(LocalFileSystem._strip_protocol(given))
        local.given = given
        return local

    def _locate(self, path: Any) -> Any:
        if isinstance(path, list):
            return [self._locate(each) for each in path]
        path, chained = type(self)._strip_protocol(path), self._chained_path
        if path and (chained or not self._is_local):
            path = path.given
        if not path and chained:
            return list(chained) if isinstance(chained, tuple) else chained
        # A relative path lies in the chained directory, unless it already leads through that, or towards it.
        base = chained.rstrip("/") if isinstance(chained, str) and not glob.has_magic(chained) else ""
        if (base and not f"{path}/".startswith(("/", f"{base}/")) and not base.startswith(f"{path}/")
                and not self.fs.isfile(base)):
            return f"{base}/{path}"
        return str(self.fs._strip_protocol(path))

    def unstrip_protocol(self, name: str) -> str:
        path = self._locate(name)
        return f"bwz://{path}" if self._is_local else f"bwz://::{self.fs.unstrip_protocol(path)}"

    # Content

    def _is_plain(self, path: str) -> bool:
        return not path.endswith(SUFFIXES) and self.fs.cat_file(path, start=0, end=len(MAGIC))[:len(MAGIC)] != MAGIC

    def _open_source(self, path: str) -> tuple[Source, Any]:
        """With the file to close afterwards, if there is one."""
        file = None
        try:
            if self._is_local:
                file = open(path, "rb", buffering=0)
            elif not self.fs.async_impl and type(self.fs).cat_file is fsspec.AbstractFileSystem.cat_file:
                # That would read ahead, and open the file again for each range.
                file = self.fs.open(path, "rb", cache_type="none")
            else:
                ranges = Ranges(self.fs, path)
                return Source(ranges, ranges.size, decoding(self._memlimit)), None
            return source_of(file, decoding(self._memlimit)), file
        except BaseException as error:
            if file:
                file.close()
            if isinstance(error, BWZError):
                raise type(error)(f"{path}: {error}") from None
            raise

    def _open_content(self, path: str) -> KeptContent:
        # Only a local file's identity is sure to tell that it is unchanged.
        identity = identity_of(path) if self._is_local else None
        key = identity and (identity, self._memlimit)
        return KeptContent(key, *(RECENT.take(key) or self._open_source(path)))

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        if mode == "rb":
            return self.fs.open(path, mode) if self._is_plain(path) else ReadFile(self, path)
        if not autocommit:
            raise NotImplementedError("bwz:// has no transactions")
        if mode == "ab" and self.fs.exists(path) and self.fs.size(path) and self._is_plain(path):
            raise BWZError(f"{path}: not compressed, so nothing compressed can be appended")
        return WrittenFile(self.fs, path, mode, self._compressor)

    def _refuse_same(self, path: str, local: Any) -> None:
        if (self._is_local and isinstance(local, (str, os.PathLike)) and os.path.isfile(local)
                and os.path.isfile(path) and os.path.samefile(path, local)):
            raise OSError(f"{path} and {local} are the same file")

    def get_file(self, rpath: str, lpath: Any, *arguments: Any, **options: Any) -> None:
        # fsspec would empty the target before it has looked at the source.
        self.info(rpath)
        self._refuse_same(self._locate(rpath), lpath)
        super().get_file(rpath, lpath, *arguments, **options)

    def put_file(self, lpath: str, rpath: str, *arguments: Any, **options: Any) -> None:
        self._refuse_same(self._locate(rpath), lpath)
        super().put_file(lpath, rpath, *arguments, **options)

    def touch(self, path: str, truncate: bool = True, **options: Any) -> None:
        if truncate or not self.exists(path):
            self.pipe_file(path, b"")
        else:
            self.fs.touch(self._locate(path), truncate=False, **options)

    def invalidate_cache(self, path: str | None = None) -> None:
        RECENT.keep_only(0)
        self.fs.invalidate_cache(path and self._locate(path))

    # Sizes

    def _with_content_size(self, details: dict[str, Any]) -> dict[str, Any]:
        source, file = self._open_source(details["name"])
        if file:
            file.close()
        if source.fault:
            raise type(source.fault)(f"{details['name']}: {source.fault}")
        return {**details, "size": source.size, "compressed_size": details["size"]}

    def _listed(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A damaged file has no size, and does not keep the others from being listed."""
        if entry["type"] == "directory" or not entry["name"].endswith(SUFFIXES) or (
                entry["type"] != "file" and not self.fs.isfile(entry["name"])):
            return entry
        try:
            return self._with_content_size(entry)
        except (BWZError, OSError):
            return {**entry, "size": None, "compressed_size": entry["size"]}

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        path = self._locate(path)
        details = self.fs.info(path, **options)
        is_file = details["type"] == "file" or (details["type"] != "directory" and self.fs.isfile(path))
        return self._with_content_size(details) if is_file and not self._is_plain(path) else details

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        entries = self.fs.ls(self._locate(path), detail=detail, **options)
        return [self._listed(entry) for entry in entries] if detail else entries

    # Names alone need no look into the files.

    def glob(self, path: str, **options: Any) -> Any:
        pattern = self._locate(path) + ("/" if str(path).endswith("/") and not str(path).endswith("//") else "")
        return (super() if options.get("detail") else self.fs).glob(pattern, **options)

    def find(self, path: str, maxdepth: int | None = None, withdirs: bool = False, detail: bool = False,
             **options: Any) -> Any:
        return (super() if detail else self.fs).find(self._locate(path), maxdepth, withdirs, detail=detail, **options)

    def walk(self, path: str, *arguments: Any, **options: Any) -> Iterator[Any]:
        return (super() if options.get("detail") else self.fs).walk(self._locate(path), *arguments, **options)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        # The parent of a file at the top is empty, which must not be taken for the chained path.
        if path:
            self.fs.makedirs(self._locate(path), exist_ok)

    exists, lexists, isdir, isfile = map(forwarded, ("exists", "lexists", "isdir", "isfile"))
    ukey, created, modified = map(forwarded, ("ukey", "created", "modified"))
    mkdir, rmdir, rm, rm_file = map(forwarded, ("mkdir", "rmdir", "rm", "rm_file"))
    copy, cp_file, mv = forwarded("copy", 2), forwarded("cp_file", 2), forwarded("mv", 2)
