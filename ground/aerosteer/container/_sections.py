"""The container of tables/FORMAT.md: header, tagged sections and checksum.

It does without numpy, so that `aerosteer inspect` starts quickly.
"""

import struct
import sys
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from ..common import InputError

FORMAT_VERSION = 1
NO_LIMIT = sys.float_info.max  # in the file, all numbers are finite
_MAGIC = b"\x89AGT\r\n\x1a\n"
_HEADER = struct.Struct("<8s6I")
_SECTION = struct.Struct("<4sI")
_CRC = struct.Struct("<I")
_ALIGNMENT = 8  # bytes; every section starts at a multiple of this


class Contents(NamedTuple):
    """What a table file holds: the arguments of `pack`."""

    n: int
    """The number of states."""
    m: int
    """The number of controls."""
    steps: int
    sections: dict[bytes, bytes]
    """The payload of each tag."""


def _padding(length: int) -> int:
    """The number of zero bytes that follow a payload of this length."""
    return -length % _ALIGNMENT


def pack(n: int, m: int, steps: int, sections: Mapping[bytes, bytes]) -> bytes:
    """A whole table file, for n states and m controls. `sections` has the payload of each tag."""
    parts = []
    for tag, payload in sections.items():
        parts.append(_SECTION.pack(tag, len(payload)))
        parts.append(payload)
        parts.append(bytes(_padding(len(payload))))
    body = b"".join(parts)
    size = _HEADER.size + len(body) + _CRC.size
    data = _HEADER.pack(_MAGIC, FORMAT_VERSION, size, n, m, steps, len(sections)) + body
    return data + _CRC.pack(zlib.crc32(data))


def unpack(data: bytes) -> Contents:
    """The contents of a table file. It checks nothing: the flight runtime must have accepted it."""
    _magic, _version, _size, n, m, steps, section_count = _HEADER.unpack_from(data)
    sections = {}
    offset = _HEADER.size
    for _ in range(section_count):
        tag, length = _SECTION.unpack_from(data, offset)
        offset += _SECTION.size
        sections[tag] = data[offset : offset + length]
        offset += length + _padding(length)
    return Contents(n, m, steps, sections)


def unpack_rows(payload: bytes, width: int, single: bool = False) -> list[tuple[float, ...]]:
    """A payload's numbers, in rows of `width`. They are in double precision, unless `single`."""
    return list(struct.iter_unpack(f"<{width}{'f' if single else 'd'}", payload))


def pack_pairs(pairs: Mapping[str, str]) -> bytes:
    """A payload of text: each key and then its value, each ended by a zero byte."""
    strings = [text for pair in pairs.items() for text in pair]
    for text in strings:
        if "\0" in text:
            raise InputError(f"a table cannot hold the NUL character in {text!r}")
    return b"".join(text.encode(errors="replace") + b"\0" for text in strings)


def unpack_pairs(payload: bytes) -> list[tuple[str, str]]:
    """The keys and values in a payload of text, in order."""
    strings = payload.decode(errors="replace").split("\0")[:-1]  # nothing follows the last zero
    keys = strings[0::2]
    values = strings[1::2]
    return list(zip(keys, values, strict=True))
