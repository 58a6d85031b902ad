"""Makes compression="bwz" known to fsspec without an import of bwz.

fsspec has an entry point for filesystems, but none for codecs. Dask loads one of its own at once, which serves its
users and its workers. For all others, bwz_autoload.pth has this module wait for fsspec to be imported. That runs at
every start of Python, so it imports nothing.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

CODECS = "fsspec.compression"


def open_file(file: "Any", mode: str = "rb", **options: "Any") -> "Any":
    import bwz

    return bwz.BWZFile(file, mode, **options)


def register_codec(_: object = None) -> None:
    """With no suffix: Dask would infer the codec for bwz:// too, and decode twice."""
    try:
        __import__(CODECS)
    except ImportError:
        return
    sys.modules[CODECS].register_compression("bwz", open_file, [], force=True)


class Watcher:
    """A finder that finds nothing itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> "ModuleSpec | None":
        if name != CODECS:
            return None
        import importlib.util

        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        spec = importlib.util.find_spec(name)
        loader: "Any" = spec and spec.loader
        if loader:
            execute = loader.exec_module

            def execute_and_register(module: "ModuleType") -> None:
                del loader.exec_module
                execute(module)
                register_codec()

            loader.exec_module = execute_and_register
        return spec


def watch_for_fsspec() -> None:
    if CODECS in sys.modules:
        register_codec()
    elif not any(isinstance(finder, Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, Watcher())
