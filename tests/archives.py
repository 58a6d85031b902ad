"""Tars as their several makers write them, and .bwz files taken apart."""

import io
import os
import struct
import tarfile

import xxhash

from helpers import KIB, read, run, shell, text, write
from mounting import make_varied_tree

# Each is run in the tree.
MAKERS = {
    "gnu": "tar --format=gnu -S -cf - .",
    "oldgnu": "tar --format=oldgnu -S -cf - *",
    "pax": "tar --format=pax --xattrs -S -cf - .",
    "pax-0.0": "tar --format=pax --xattrs -S --sparse-version=0.0 -cf - .",
    "pax-0.1": "tar --format=pax --xattrs -S --sparse-version=0.1 -cf - .",
    "ustar": "tar --format=ustar --exclude='nnn*' --exclude=far -cf - .",
    "bsdtar": "bsdtar --format=pax -cf - . 2>/dev/null",
    "python": "python3 -c \"import sys, tarfile; t = tarfile.open(mode='w|', fileobj=sys.stdout.buffer,"
              " pax_headers={'comment': 'c'}); t.add('.'); t.close()\"",
}


def make_tree(root="tree"):
    make_varied_tree(root, text(200 * KIB))
    deep = f"{root}/{'d' * 60}/{'e' * 60}"
    os.makedirs(deep)
    write(f"{deep}/{'f' * 60}", b"deep\n")
    write(os.fsdecode(root.encode() + b"/caf\xc3\xa9 \xff\\"), b"odd\n")
    os.symlink("x" * 150, f"{root}/far")
    os.setxattr(f"{root}/dir", "user.a=b%", b"\0\n\xff")
    with open(f"{root}/holes", "wb") as holes:
        for number in range(40):
            holes.seek(number * 64 * KIB)
            holes.write(b"segment %d\n" % number)


def make_archive(maker, *flags):
    """Writes tree/, a.tar and a.tar.bwz."""
    make_tree()
    shell(f"cd tree; {MAKERS[maker]} >../a.tar")
    write("a.tar.bwz", run("bwz", "-b32K", *flags, input=read("a.tar")).stdout)


def tar_of(*members, **options):
    """A member is a name and its content, and perhaps attributes."""
    memory = io.BytesIO()
    with tarfile.open(mode="w", fileobj=memory, **options) as archive:
        for name, content, *attributes in members:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            for key, value in dict(*attributes).items():
                setattr(member, key, value)
            archive.addfile(member, io.BytesIO(content))
    return memory.getvalue()


def link_to(target, kind=tarfile.LNKTYPE):
    return {"type": kind, "linkname": target}


def varint(value):
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + varint(value >> 7)


def check(data, seed=0):
    return struct.pack("<I", xxhash.xxh3_64_intdigest(data, seed=seed) % 2**32)


def outline_of(*sectors):
    """A sector is its bytes, or a number of sectors of zeros."""
    return b"".join(b"\0" + varint(sector) if isinstance(sector, int)
                    else b"\1" + varint(512) + b"\0" + sector + b"\0" for sector in sectors)


def forge(content, outline, zeros=0):
    """A frame with any outline, all of whose checks hold. `zeros` GiB of them follow the content."""
    frame, entries, offset = bytearray(b"\xb7BWZ\1"), b"", 0

    def add(kind, size, payload):
        placed = varint(len(frame)) + varint(offset) if len(frame) > 5 else b""
        header = (bytes([kind | 0x80 * bool(placed)]) + placed + varint(size) + varint(len(payload))
                  + (check(payload) if payload else bytes(4)) + bytes(4))
        frame.extend(header + check(header) + payload)
        return bytes([kind]) + varint(len(header) + 4 + len(payload)) + varint(size) + check(header)

    for kind, size, payload in [(2, len(content), content), *[(3, 2**30, b"")] * zeros]:
        entries += add(kind, size, payload)
        offset += size
    for start in range(0, len(outline), 2**20):
        part = outline[start:start + 2**20]
        entries += add(6, len(part), part)
    index = len(frame)
    index_check, = struct.unpack("<I", add(4, 0, entries)[-4:])
    end = b"\x11" + varint(len(frame)) + varint(len(frame) - index) + varint(index_check) + varint(offset)
    return bytes(frame) + end + check(end, xxhash.xxh3_64_intdigest(bytes(frame[:5]))) + bytes([len(end) + 5])
