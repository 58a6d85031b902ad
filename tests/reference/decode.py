"""A slow, plain bwz decoder that follows docs/format.md step by step."""

import argparse
import sys
from pathlib import Path

from frames import decode_frame
from reading import Corrupt, Unsupported, require
from skippable import is_skippable, skippable_size
from store import decode_store, is_store_file


def decode_file(data: bytes, dictionary: bytes) -> bytes:
    content = bytearray()
    while True:
        if is_store_file(data):
            part, data = decode_store(data)
        elif is_skippable(data):
            part, data = b"", data[skippable_size(data):].lstrip(b"\0")
        else:
            _, part, size = decode_frame(data, dictionary)
            data = data[size:].lstrip(b"\0")
        content += part
        if not data:
            return bytes(content)


def decode_in_store(data: bytes) -> bytes:
    if not is_store_file(data):
        return data
    content, rest = decode_store(data)
    require(not rest, "a frame follows a store file")
    return content


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--store", action="store_true",
                        help="a file that is not a store file is its own content")
    parser.add_argument("-D", dest="dictionary", metavar="FILE", type=Path,
                        help="the dictionary, or the old version of a patch")
    parser.add_argument("file", type=Path)
    arguments = parser.parse_args()
    try:
        data = arguments.file.read_bytes()
        dictionary = arguments.dictionary.read_bytes() if arguments.dictionary else b""
        content = decode_in_store(data) if arguments.store else decode_file(data, dictionary)
    except (Corrupt, Unsupported, OSError) as error:
        print(f"{arguments.file}: {error}", file=sys.stderr)
        return 1
    sys.stdout.buffer.write(content)
    return 0


if __name__ == "__main__":
    sys.exit(main())
