"""The ground's end of the link."""

import struct
import time
from collections.abc import Sequence
from typing import NamedTuple

from aerosteer_flight import Flags, LoadStatus, Status, TableError

from ..common import LinkError
from ._packets import SEQUENCE_COUNTS, Deframer, Message, request_frame
from ._ports import Port

_LINK_VERSION = 1
_UPLOAD_BYTES = 512
_REFUSED = 0xFF  # as the result byte, with which every reply starts
_IN_FLIGHT = 0xFE  # as the result of ACTIVATE
_RETRY_S = 0.25  # beyond the time that a request and its reply spend on the line
_BITS_PER_BYTE = 10  # with a start bit and a stop bit
_USUAL_REPLY_BYTES = 64  # in its frame; STATE's is longer for a table with over two controls

_HELLO_REPLY = struct.Struct(">xB4I")  # after the result byte: the link version, and `Health`
_STATE_REPLY_HEAD = struct.Struct(">BbI")  # status, bank sign, instructions
_FLAGS_BYTES = 4
_BYTES_PER_CONTROL = 16  # its command and its demand
_NAVIGATION_REPLY_HEAD = struct.Struct(">BIdI")  # status, flags, bank, instructions
_BYTES_PER_DEMAND = 8

_WHY_REFUSED = {
    Message.NAVIGATION: (
        ", by which a table with a front end is flown. Its software is probably of the first "
        "release, which lacks that message: rebuild it from this release's flight/ folder"
    )
}


class Answer(NamedTuple):
    """The result of one guidance step, which must be the same on every processor."""

    status: Status
    sign: int
    """Of the bank: 1 or −1, or 0 for a table with no lateral logic."""
    u: tuple[float, ...]
    """The commands, within their limits."""

    def bits(self) -> bytes:
        """The answer as bytes, so that a comparison sees every bit, even of a NaN."""
        return struct.pack(f">Bb{len(self.u)}d", self.status, self.sign, *self.u)


class BankAnswer(NamedTuple):
    """The same, for a step through the table's front end."""

    status: Status
    flags: Flags
    bank: float
    """In rad."""

    def bits(self) -> bytes:
        """The answer as bytes, so that a comparison sees every bit, even of a NaN."""
        return struct.pack(">BId", self.status, self.flags, self.bank)


class StepReply(NamedTuple):
    answer: Answer | BankAnswer
    demand: tuple[float, ...]
    """The commands before saturation."""
    flags: Flags | None = None
    """Of a step from states; None from a computer that is too old to send them."""


class Health(NamedTuple):
    """The reply to HELLO."""

    capacity: int
    """The size of the largest table that fits, in bytes."""
    table_crc: int
    """Of the active table; 0 if there is none."""
    repairs: int
    """How many times a damaged table has been reloaded."""
    bad_frames: int


class FlightComputer:
    """A method for each message of docs/link.md.

    Each request is sent again until it is answered, or `timeout` seconds have passed. On a line of
    `baud` bits a second, the time that the bytes take comes on top of that.
    """

    def __init__(self, port: Port, timeout: float, baud: int | None = None) -> None:
        self.port = port
        self.retries = 0
        self.worst_instructions = 0
        """The most that any step took; 0 if the computer does not count them."""
        self._timeout = timeout
        self._seconds_per_byte = _BITS_PER_BYTE / baud if baud else 0.0
        self._longest_reply = _USUAL_REPLY_BYTES
        self._revision = 0  # until HELLO tells it
        self._deframer = Deframer()
        self._sequence = 0

    def request(self, code: Message, body: bytes = b"") -> bytes:
        """Send a request, and return the body of its reply."""
        self._sequence = (self._sequence + 1) % SEQUENCE_COUNTS
        frame = request_frame(self._sequence, code, body)
        time_on_line = (len(frame) + self._longest_reply) * self._seconds_per_byte
        give_up_time = time.monotonic() + time_on_line + self._timeout
        while (now := time.monotonic()) < give_up_time:
            self.port.write(frame)
            retry_time = now + time_on_line + _RETRY_S
            reply = self._await_reply(code, until=min(retry_time, give_up_time))
            if reply is None:
                self.retries += 1
            elif _result_byte(reply) == _REFUSED:
                why = _WHY_REFUSED.get(code, "")
                raise LinkError(f"the flight computer refused the {code.name} message{why}")
            else:
                self._longest_reply = max(self._longest_reply, len(reply))
                return reply
        raise LinkError(
            f"the flight computer did not answer {code.name} within {self._timeout:g} s"
        )

    def _await_reply(self, code: Message, until: float) -> bytes | None:
        """The body of the reply to the latest request; None if the clock reaches `until` first."""
        while (time_left := until - time.monotonic()) > 0:
            data = self.port.read(time_left)
            if not data:
                break
            for reply in self._deframer.feed(data):
                if reply.sequence == self._sequence and reply.code == code:
                    return reply.body
        return None

    def hello(self) -> Health:
        """The computer's health. One that speaks another version of the link is refused."""
        reply = self.request(Message.HELLO)
        if len(reply) >= _HELLO_REPLY.size:
            version, *health = _HELLO_REPLY.unpack_from(reply)
            if version == _LINK_VERSION:
                additions = reply[_HELLO_REPLY.size :]
                self._revision = additions[0] if additions else 0
                return Health(*health)
        raise LinkError(f"the flight computer does not speak link version {_LINK_VERSION}")

    def upload(self, data: bytes) -> None:
        """Send a table's bytes. The active table stays in use until `activate`."""
        for offset in range(0, len(data), _UPLOAD_BYTES):
            piece = data[offset : offset + _UPLOAD_BYTES]
            _check_accepted(self.request(Message.UPLOAD, offset.to_bytes(4) + piece))

    def activate(self, *, new_flight: bool = False) -> None:
        """Have the computer validate the uploaded table, and use it.

        During a flight it refuses, unless told that a new one begins.
        """
        body = bytes([new_flight]) if self._revision else b""
        reply = self.request(Message.ACTIVATE, body)
        if _result_byte(reply) == _IN_FLIGHT:
            raise LinkError("the flight computer refused to change its table during a flight")
        _check_accepted(reply)

    def install(self, data: bytes) -> None:
        """Upload a table, if it fits, and begin a new flight on it."""
        if len(data) > self.hello().capacity:
            raise TableError(LoadStatus.NO_ROOM, "the upload was")
        self.upload(data)
        self.activate(new_flight=True)

    def reset(self) -> None:
        """Begin a new flight."""
        _check_ready(self.request(Message.RESET))

    def step(self, t: float, x: Sequence[float], lateral_error: float = 0.0) -> StepReply:
        """Run guidance on the navigated state `x`, at `t` seconds."""
        sample = struct.pack(f">{2 + len(x)}d", t, lateral_error, *x)
        reply = self.request(Message.FLAGGED_STATE if self._revision else Message.STATE, sample)
        _check_ready(reply)
        flags = None
        if self._revision:
            flags = Flags(int.from_bytes(reply[-_FLAGS_BYTES:]))
            reply = reply[:-_FLAGS_BYTES]
        controls, spare_bytes = divmod(len(reply) - _STATE_REPLY_HEAD.size, _BYTES_PER_CONTROL)
        if controls < 1 or spare_bytes or _result_byte(reply) > max(Status):
            raise LinkError("the flight computer's answer to STATE is malformed")
        status, sign, instructions = _STATE_REPLY_HEAD.unpack_from(reply)
        numbers = struct.unpack_from(f">{2 * controls}d", reply, _STATE_REPLY_HEAD.size)
        self.worst_instructions = max(self.worst_instructions, instructions)
        answer = Answer(Status(status), sign, u=numbers[:controls])
        return StepReply(answer, demand=numbers[controls:], flags=flags)

    def bank_step(self, t: float, vectors: Sequence[float]) -> StepReply:
        """Run the front end and guidance on navigation's nine numbers, at `t` seconds."""
        reply = self.request(Message.NAVIGATION, struct.pack(">10d", t, *vectors))
        _check_ready(reply, needed="active table with a front end")
        head = _NAVIGATION_REPLY_HEAD
        controls, spare_bytes = divmod(len(reply) - head.size, _BYTES_PER_DEMAND)
        if controls < 1 or spare_bytes or _result_byte(reply) > max(Status):
            raise LinkError("the flight computer's answer to NAVIGATION is malformed")
        status, flags, bank, instructions = head.unpack_from(reply)
        demand = struct.unpack_from(f">{controls}d", reply, head.size)
        self.worst_instructions = max(self.worst_instructions, instructions)
        return StepReply(BankAnswer(Status(status), Flags(flags), bank), demand)

    def flip_bit(self, bit: int) -> None:
        """Damage the active table, as radiation might."""
        self.request(Message.FLIP_BIT, bit.to_bytes(4))

    def reboot(self) -> None:
        """Reset the processor."""
        self.request(Message.REBOOT)


def _result_byte(reply: bytes) -> int:
    return reply[0]


def _check_accepted(reply: bytes) -> None:
    status = _result_byte(reply)
    if status > max(LoadStatus):
        raise LinkError(f"the flight computer refused the upload, with unknown status {status}")
    if status:
        raise TableError(LoadStatus(status), "the upload was")


def _check_ready(reply: bytes, needed: str = "active table") -> None:
    if _result_byte(reply) == Status.NOT_READY:
        raise LinkError(f"the flight computer has no {needed}")
