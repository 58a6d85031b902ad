"""bwz:// for fsspec: a compressed file shows as its content, with its true size, and seeks."""

import glob
import io
import os
import threading
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from ._core import BWZError
from .content import BUFFER_SIZE, IndexedContent, Source
from .file import BWZFile, source_of
from .streams import BWZCompressor

SUFFIXES = (".bwz", ".tbwz")


class Shelf:
    """Sources that have just been closed. Dask opens a file anew for each part, and a part starts in the block in
    which the one before has ended."""

    MOST = 2
    SECONDS = 5

    def __init__(self) -> None:
        self.clear()
        os.register_at_fork(after_in_child=self.clear)

    def clear(self) -> None:
        self._lock = threading.RLock()
        self._items: list[tuple[object, Source, Any]] = []
        self._timer: threading.Timer | None = None

    def take(self, key: object) -> tuple[Source, Any] | None:
        with self._lock:
            places = [place for place, item in enumerate(self._items) if item[0] == key]
            return self._items.pop(places[-1])[1:] if places else None

    def put(self, key: object, source: Source, file: Any) -> None:
        source.shrink()
        with self._lock:
            self._items.append((key, source, file))
            self._drop(self.MOST)
            if self._timer:
                self._timer.cancel()
            self._timer = threading.Timer(self.SECONDS, self._drop, (0,))
            self._timer.daemon = True
            self._timer.start()

    def _drop(self, kept: int) -> None:
        with self._lock:
            while len(self._items) > kept:
                if file := self._items.pop(0)[2]:
                    file.close()


SHELF = Shelf()


class ShelvedContent(IndexedContent):
    def __init__(self, key: object, source: Source, file: Any) -> None:
        super().__init__(source)
        self._key, self._file = key, file

    def close(self) -> None:
        if self.closed:
            return
        if self._key:
            SHELF.put(self._key, self.source(), self._file)
        elif self._file:
            self._file.close()
        super().close()

    def __del__(self) -> None:
        # No thread can be started while Python exits.
        self._key = None
        self.close()


class ContentFile(io.BufferedReader):
    @property
    def size(self) -> int:
        content: Any = self.raw
        return content.size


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
        super().__init__(**options)
        self.fs = fs or fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        self._chained_path, self._memlimit, self._compressor = fo, memlimit, compressor or {}
        # In a chain, fsspec gives the path to the constructor, and then asks the instance what an empty one means.
        setattr(self, "_strip_protocol", self._locate)

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(each) for each in path]
        return fsspec.utils.stringify_path(path).removeprefix("bwz://")

    def _locate(self, path: Any) -> Any:
        if isinstance(path, list):
            return [self._locate(each) for each in path]
        path, chained = type(self)._strip_protocol(path), self._chained_path
        if not path and chained:
            return list(chained) if isinstance(chained, tuple) else chained
        # A relative path lies in the chained directory, unless it already leads through that, or towards it.
        base = chained.rstrip("/") if isinstance(chained, str) and not glob.has_magic(chained) else ""
        if (base and not f"{path}/".startswith(("/", f"{base}/")) and not base.startswith(f"{path}/")
                and not self.fs.isfile(base)):
            return f"{base}/{path}"
        return self.fs._strip_protocol(path)

    def _open_source(self, path: str) -> tuple[Source, Any]:
        """With the file to close afterwards, if there is one."""
        if isinstance(self.fs, LocalFileSystem):
            file = open(path, "rb", buffering=0)
        elif type(self.fs).cat_file is fsspec.AbstractFileSystem.cat_file:
            # That would read ahead, and open the file again for each range.
            file = self.fs.open(path, "rb", cache_type="none")
        else:
            def fetch(offset: int, count: int) -> bytes:
                return self.fs.cat_file(path, start=offset, end=offset + count)

            return Source(fetch, self.fs.size(path), self._memlimit), None
        try:
            return source_of(file, self._memlimit, 1), file
        except BaseException:
            file.close()
            raise

    def _open(self, path: str, mode: str = "rb", autocommit: bool = True, **options: Any) -> Any:
        if mode != "rb":
            if not autocommit:
                raise NotImplementedError("bwz:// has no transactions")
            return OwningFile(self.fs, path, mode, self._compressor)
        # Only a local file's identity is sure to tell that it is unchanged.
        key = None
        if isinstance(self.fs, LocalFileSystem):
            status = os.stat(path)
            key = (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns, self._memlimit)
        source, file = (SHELF.take(key) if key else None) or self._open_source(path)
        return ContentFile(ShelvedContent(key, source, file), BUFFER_SIZE)

    def _with_content_size(self, details: dict[str, Any]) -> dict[str, Any]:
        try:
            source, file = self._open_source(details["name"])
            if file:
                file.close()
            if source.fault:
                raise source.fault
        except BWZError as error:
            raise type(error)(f"{details['name']}: {error}") from None
        return {**details, "size": source.size, "compressed_size": details["size"]}

    def _listed(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A damaged file has no size, and does not keep the others from being listed."""
        if entry["type"] != "file" or not entry["name"].endswith(SUFFIXES):
            return entry
        try:
            return self._with_content_size(entry)
        except BWZError:
            return {**entry, "size": None, "compressed_size": entry["size"]}

    def info(self, path: str, **options: Any) -> dict[str, Any]:
        details = self.fs.info(self._locate(path), **options)
        return details if details["type"] == "directory" else self._with_content_size(details)

    def ls(self, path: str, detail: bool = True, **options: Any) -> list[Any]:
        entries = self.fs.ls(self._locate(path), detail=detail, **options)
        return [self._listed(entry) for entry in entries] if detail else entries

    def glob(self, path: str, **options: Any) -> Any:
        return super().glob(path, **options) if options.get("detail") else self.fs.glob(self._locate(path), **options)

    def ukey(self, path: str) -> str:
        return self.fs.ukey(self._locate(path))

    def exists(self, path: str, **options: Any) -> bool:
        return self.fs.exists(self._locate(path), **options)

    def isdir(self, path: str) -> bool:
        return self.fs.isdir(self._locate(path))

    def isfile(self, path: str) -> bool:
        return self.fs.isfile(self._locate(path))

    def mkdir(self, path: str, create_parents: bool = True, **options: Any) -> None:
        self.fs.mkdir(self._locate(path), create_parents, **options)

    def makedirs(self, path: str, exist_ok: bool = False) -> None:
        # The parent of a file at the top is empty, which must not be taken for the chained path.
        if path:
            self.fs.makedirs(self._locate(path), exist_ok)

    def rm(self, path: Any, recursive: bool = False, maxdepth: int | None = None) -> None:
        self.fs.rm(self._locate(path), recursive, maxdepth)

    def rm_file(self, path: str) -> None:
        self.fs.rm_file(self._locate(path))

    def copy(self, path1: Any, path2: Any, **options: Any) -> None:
        self.fs.copy(self._locate(path1), self._locate(path2), **options)

    def cp_file(self, path1: str, path2: str, **options: Any) -> None:
        self.fs.cp_file(self._locate(path1), self._locate(path2), **options)

    def mv(self, path1: Any, path2: Any, **options: Any) -> None:
        self.fs.mv(self._locate(path1), self._locate(path2), **options)

    def modified(self, path: str) -> Any:
        return self.fs.modified(self._locate(path))


class OwningFile(BWZFile):
    """For writing. It closes the other filesystem's file, which is when that is uploaded."""

    def __init__(self, fs: Any, path: str, mode: str, options: dict[str, Any]) -> None:
        # Wrong options must not cost an existing file.
        BWZCompressor(**options)
        is_local = isinstance(fs, LocalFileSystem)
        super().__init__(path if is_local else fs.open(path, mode), mode, **options)
        self._owns_file = True
