"""Burrows-Wheeler compression that streams, seeks and searches, with the habits of the lzma module."""

import bwz_autoload

from . import tars
from ._core import VERSION as __version__
from ._core import BWZError
from .content import Member
from .file import BWZFile, open
from .streams import BWZCompressor, BWZDecompressor, BWZDictionary, compress, decompress

__all__ = ["BWZCompressor", "BWZDecompressor", "BWZDictionary", "BWZError", "BWZFile", "Member", "__version__",
           "compress", "decompress", "open"]

bwz_autoload.watch_for_fsspec()
tars.register()
