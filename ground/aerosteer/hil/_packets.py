"""CCSDS space packets in SLIP frames, as docs/link.md specifies."""

import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple

APID = 0x0A6
COUNTS = 1 << 14
END = b"\xc0"
_TELECOMMAND, _UNSEGMENTED = 0x1000, 0xC000
_HEADER = struct.Struct(">HHHB")
_MAX_FRAME = 2048


class Message(IntEnum):
    HELLO = 1
    UPLOAD = 2
    ACTIVATE = 3
    RESET = 4
    STATE = 5
    FLIP_BIT = 0x70
    REBOOT = 0x71


class Reply(NamedTuple):
    sequence: int
    code: int
    body: bytes


def request_frame(sequence: int, code: int, body: bytes = b"") -> bytes:
    packet = _HEADER.pack(_TELECOMMAND | APID, _UNSEGMENTED | sequence, len(body) + 2, code) + body
    packet += crc_hqx(packet, 0xFFFF).to_bytes(2)
    return END + packet.replace(b"\xdb", b"\xdb\xdd").replace(END, b"\xdb\xdc") + END


class Deframer:
    """Finds the good replies in a stream that may have lost, damaged or foreign bytes."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Reply]:
        *frames, rest = (self._pending + data).split(END)
        self._pending = rest[-_MAX_FRAME:]
        replies = []
        for frame in frames:
            packet = frame.replace(b"\xdb\xdc", END).replace(b"\xdb\xdd", b"\xdb")
            if len(packet) < _HEADER.size + 3 or crc_hqx(packet, 0xFFFF):
                continue
            identity, sequence, length, code = _HEADER.unpack_from(packet)
            if identity == APID and sequence >= _UNSEGMENTED and length == len(packet) - 7:
                replies.append(Reply(sequence % COUNTS, code, packet[_HEADER.size : -2]))
        return replies
