"""Makes compression="bwz" known to fsspec without an import of bwz.

fsspec has an entry point for filesystems, but none for codecs. Dask loads one of its own at once, which serves its
users and its workers. For all others, bwz_autoload.pth has this module wait for fsspec to be imported. That runs at
every start of Python, so it imports nothing.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from typing import Any

CODECS = "fsspec.compression"


def open_file(file: "Any", mode: str = "rb", **options: "Any") -> "Any":
    import bwz

    # fsspec may wrap it for text.
    return bwz.file.TextTarget(file, mode, **options)


def register_codec(_: object = None) -> None:
    """With no suffix: Dask would infer the codec for bwz:// too, and decode twice."""
    try:
        __import__(CODECS)
        sys.modules[CODECS].register_compression("bwz", open_file, [], force=True)
    except Exception:
        # No fsspec, or one that has changed. That must not stop a program which may not even use bwz.
        return


class RegisteringLoader:
    """Stands in for the loader of the codecs' module, until that runs."""

    def __init__(self, loader: "Any") -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        register_codec()


class Watcher:
    """A finder that finds nothing itself.

    It never leaves sys.meta_path: another thread that is walking that list would then skip a finder.
    """

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name != CODECS or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1:]:
            spec: "Any" = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = RegisteringLoader(spec.loader)
                return spec
        return None


def watch_for_fsspec() -> None:
    if CODECS in sys.modules:
        register_codec()
    elif not any(isinstance(finder, Watcher) for finder in sys.meta_path):
        sys.meta_path.insert(0, Watcher())
