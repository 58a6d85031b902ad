"""Keeps the sources that have just been closed, with their decoded blocks.

Dask opens a file anew for each part, and a part starts in the block in which the one before has ended.
"""

import _thread
import os
import sys
import threading
import time
from typing import Any

from .content import IndexedContent, Source

MOST = 2
SECONDS = 5
# A file's ctime moves with the kernel's tick, or on some filesystems in steps of whole seconds.
TICK_NS = 20_000_000
COARSE_TICK_NS = 2_000_000_000


def identity_of(path: str) -> tuple[int, ...] | None:
    """Something that any change of the file will change. A file that has just been written has none yet."""
    status = os.stat(path)
    tick = TICK_NS if status.st_ctime_ns % 10**7 else COARSE_TICK_NS
    if time.time_ns() - status.st_ctime_ns <= tick:
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns


class RecentSources:
    def __init__(self) -> None:
        self._reset()
        os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._items: list[tuple[object, Source, Any]] = []
        self._deadline: float | None = None

    def take(self, key: object) -> tuple[Source, Any] | None:
        with self._lock:
            places = [place for place, item in enumerate(self._items) if item[0] == key]
            return self._items.pop(places[-1])[1:] if places else None

    def put(self, key: object, source: Source, file: Any) -> None:
        source.shrink()
        with self._lock:
            self._items.append((key, source, file))
            self.keep_only(MOST)
            is_expiring, self._deadline = self._deadline is not None, time.monotonic() + SECONDS
            if not is_expiring:
                try:
                    # Thread.start() would wait for the thread, which never runs if Python is about to exit.
                    _thread.start_new_thread(self._expire, ())
                except RuntimeError:
                    self._deadline = None
                    self.keep_only(0)

    def keep_only(self, count: int) -> None:
        with self._lock:
            while len(self._items) > count:
                self._items.pop(0)[2].close()

    def _expire(self) -> None:
        while True:
            with self._lock:
                left = (self._deadline or 0) - time.monotonic()
                if left <= 0:
                    self._deadline = None
                    self.keep_only(0)
                    return
            time.sleep(left)


RECENT = RecentSources()


class KeptContent(IndexedContent):
    """When it is closed, its source joins the recent ones if it has a key. Otherwise the file is closed."""

    def __init__(self, key: object, source: Source, file: Any) -> None:
        super().__init__(source)
        self._key, self._file, self._is_finalizing = key, file, sys.is_finalizing

    def close(self) -> None:
        if self.closed:
            return
        if self._key and not self._is_finalizing():
            RECENT.put(self._key, self.source(), self._file)
        elif self._file:
            self._file.close()
        super().close()
