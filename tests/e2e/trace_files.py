"""Reads and writes trace files from docs/format.md alone, with the zstd command."""

import io
import struct
import subprocess
import zlib
from collections import namedtuple

START, SYMBOLS, CHECKPOINT, EVENTS, END = range(1, 6)
HEAD = struct.Struct("<4sIQQIIIII")

Block = namedtuple(
    "Block", "offset end kind recording events event_blocks symbol_blocks content_bytes stored"
)


def sealed(data):
    return data + struct.pack("<I", zlib.crc32(data))


def file_header(version=2):
    return sealed(b"\x89foldt\r\n" + struct.pack("<I", version))


def blocks(data, version=2):
    assert data[:16] == file_header(version)
    found, offset = [], 16
    while offset < len(data):
        magic, *fields, stored_bytes, content_bytes, checksum = HEAD.unpack_from(data, offset)
        stored = data[offset + 48 : offset + 48 + stored_bytes]
        assert magic == b"\xf0blk" and checksum == zlib.crc32(stored)
        assert data[offset : offset + 48] == sealed(data[offset : offset + 44])
        found.append(Block(offset, offset + 48 + stored_bytes, *fields, content_bytes, stored))
        offset = found[-1].end
    return found


def number(stream):
    [byte] = stream.read(1)
    return byte if byte < 128 else byte - 128 + (number(stream) << 7)


def frame(block):
    """The command complains of the padding, but only after it has written the frame."""
    return subprocess.run(["zstd", "-dc"], input=block.stored, capture_output=True).stdout


def content(block):
    data = frame(block)
    if len(data) == block.content_bytes:
        return data
    runs = io.BytesIO(data)
    words = bytearray(runs.read(8 * number(runs)))
    while runs.tell() < len(data):
        length, distance = 8 * number(runs), 8 * number(runs)
        words += (words[-distance:][:length] * (1 + length // distance))[:length]
        words += runs.read(8 * number(runs))
    assert block.kind == EVENTS and len(words) == block.content_bytes
    return bytes(words)


def pack(like, data, **changes):
    stored = subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout
    fields = {**like._asdict(), "stored_bytes": len(stored), "content_bytes": len(data), **changes}
    names = "kind recording events event_blocks symbol_blocks stored_bytes content_bytes".split()
    head = HEAD.pack(b"\xf0blk", *(fields[name] for name in names), zlib.crc32(stored))
    return sealed(head) + stored


def records(block):
    data, offset, found = content(block), 0, []
    while offset < len(data):
        [count] = struct.unpack_from("<H", data, offset)
        found += struct.unpack_from(f"<{count}Q", data, offset + 24)
        offset += 24 + 8 * count
    return found


def deliveries(numbers):
    parts = (numbers[at : at + 2048] for at in range(0, len(numbers), 2048))
    return b"".join(struct.pack(f"<HHiiIQ{len(p)}Q", len(p), 0, 1, 1, 0, 0, *p) for p in parts)
