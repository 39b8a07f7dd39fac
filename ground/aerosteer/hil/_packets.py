"""CCSDS space packets in SLIP frames, as docs/link.md specifies."""

import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple

APID = 0x0A6
"""The application process identifier, which marks a packet as ours."""
SEQUENCE_COUNTS = 1 << 14
"""A packet's sequence count wraps round to 0 here."""
END = b"\xc0"
"""The byte on each side of a frame."""

_ESCAPE = b"\xdb"
_ESCAPED_END = b"\xdb\xdc"
_ESCAPED_ESCAPE = b"\xdb\xdd"
_MAX_FRAME_BYTES = 2048

_TELECOMMAND = 0x1000
_UNSEGMENTED = 0xC000
_HEADER = struct.Struct(">HHHB")  # identity, sequence, length, message code
_CRC_BYTES = 2
_CRC_START = 0xFFFF


class Message(IntEnum):
    """The code of each kind of request. A reply repeats it."""

    HELLO = 1
    UPLOAD = 2
    ACTIVATE = 3
    RESET = 4
    STATE = 5
    NAVIGATION = 6
    FLAGGED_STATE = 7
    FLIP_BIT = 0x70
    REBOOT = 0x71


class Reply(NamedTuple):
    sequence: int
    code: int
    body: bytes


def request_frame(sequence: int, code: int, body: bytes = b"") -> bytes:
    """The bytes to send for one request."""
    packet = _HEADER.pack(_TELECOMMAND | APID, _UNSEGMENTED | sequence, _length_field(body), code)
    packet += body
    packet += crc_hqx(packet, _CRC_START).to_bytes(_CRC_BYTES)
    escaped = packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END)
    return END + escaped + END


class Deframer:
    """Finds the good replies in a stream that may have lost, damaged or foreign bytes."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Reply]:
        """The replies that these bytes complete. An unfinished frame is kept for the next call."""
        *frames, unfinished = (self._pending + data).split(END)
        self._pending = unfinished[-_MAX_FRAME_BYTES:]
        return [reply for frame in frames if (reply := _reply_in(frame))]


def _reply_in(frame: bytes) -> Reply | None:
    """The reply that a frame holds; None if it is damaged, or is not a reply of ours."""
    packet = frame.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body = packet[_HEADER.size : -_CRC_BYTES]
    is_intact = crc_hqx(packet, _CRC_START) == 0  # as it is for any bytes followed by their CRC
    if not body or not is_intact:
        return None
    identity, sequence, length, code = _HEADER.unpack_from(packet)
    if identity != APID or sequence < _UNSEGMENTED or length != _length_field(body):
        return None
    return Reply(sequence % SEQUENCE_COUNTS, code, body)


def _length_field(body: bytes) -> int:
    """The number of bytes after the length field, less 1: the code, the body and the CRC."""
    return len(body) + _CRC_BYTES
