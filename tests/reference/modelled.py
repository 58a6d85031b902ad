"""The payload of a modelled block: its stretches, and the rest."""

from dataclasses import dataclass

from bwic import decode_bwic
from inner_blocks import read_inner_block
from layouts import read_layout
from line_collections import decode_lines
from predicted_samples import decode_predicted
from reading import Bytes, Unsupported, require
from reads import decode_reads

READS, PREDICTED, BWIC, LINES = range(4)


@dataclass
class Stretch:
    kind: int
    gap: int
    size: int
    content: bytes = b""


def read_stretch(source: Bytes, room: int) -> Stretch:
    """The content of FASTQ records is left for later."""
    kind = source.varint()
    if kind > LINES:
        raise Unsupported(f"model {kind}")
    stretch = Stretch(kind, source.varint(), source.varint())
    require(stretch.size >= 128, "a stretch is too short")
    require(stretch.gap + stretch.size <= room, "a stretch passes the block's end")
    if kind in (PREDICTED, BWIC):
        layout = read_layout(source, stretch.size)
        decode = decode_predicted if kind == PREDICTED else decode_bwic
        stretch.content = layout.to_bytes(decode(source.sized(), layout))
    elif kind == LINES:
        stretch.content = decode_lines(source.sized(), stretch.size)
    return stretch


def decode_modelled(payload: bytes, content_size: int) -> bytes:
    source = Bytes(payload, 1)
    count = source.varint()
    require(count >= 1, "a modelled block has no stretches")
    stretches = []
    room = content_size
    for _ in range(count):
        stretches.append(read_stretch(source, room))
        room -= stretches[-1].gap + stretches[-1].size

    fastq = [stretch for stretch in stretches if stretch.kind == READS]
    if fastq:
        for stretch, records in zip(fastq, decode_reads(source, [stretch.size for stretch in fastq])):
            stretch.content = records

    rest = Bytes(read_inner_block(source, content_size - sum(stretch.size for stretch in stretches)))
    require(source.left() == 0, "a modelled block has bytes after its rest")
    return b"".join(rest.take(stretch.gap) + stretch.content for stretch in stretches) + rest.take(room)
