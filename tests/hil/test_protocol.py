"""The host computer's end of the link, with packets made and read by `spacepackets`."""

import struct

import numpy as np
import pytest
from fastcrc.crc16 import ibm_3740 as crc16
from spacepackets.ccsds.spacepacket import PacketType, SequenceFlags, SpacePacketHeader

from aerosteer import LinkError
from aerosteer.hil._computer import FlightComputer
from aerosteer.hil._packets import Message, request_frame
from aerosteer.hil._ports import open_port
from aerosteer_flight import BankGuidance, Flags, Guidance, Status, TableError
from progress_tables import bank_table, fly, navigation
from support import full_table, random_table, with_crc

TABLE = full_table()
T, X = TABLE.times, TABLE.nominal_states + 0.1


@pytest.fixture(scope="module")
def port():
    with open_port("host", None, 0) as port:
        yield port


@pytest.fixture
def computer(port):
    computer = FlightComputer(port, 5)
    computer.install(bytes(TABLE))
    return computer


def frame(count, data):
    header = SpacePacketHeader(PacketType.TC, apid=0xA6, seq_count=count, data_len=len(data) + 1)
    packet = bytes(header.pack()) + data
    packet += crc16(packet).to_bytes(2)
    return b"\xc0" + packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def exchange(port, data):
    """The sequence count and the data of the next reply."""
    port.write(data)
    stream = b""
    while stream.count(b"\xc0") < 2:
        chunk = port.read(5)
        assert chunk
        stream += chunk
    packet = stream.strip(b"\xc0").replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
    header = SpacePacketHeader.unpack(packet)
    assert (header.packet_type, header.apid) == (PacketType.TM, 0xA6)
    assert (header.seq_flags, header.packet_len) == (SequenceFlags.UNSEGMENTED, len(packet))
    assert crc16(packet) == 0
    return header.seq_count, packet[6:-2]


def state(count, knot):
    return frame(count, b"\5" + struct.pack(">5d", T[knot], 0, *X[knot]))


def test_our_requests_are_the_librarys():
    assert request_frame(0x2C0, Message.UPLOAD, b"\xc0\xdb\xdc") == frame(0x2C0, b"\2\xc0\xdb\xdc")


def test_a_retried_request_gets_the_same_reply_and_a_stale_one_none(port, computer):
    count, data = first = exchange(port, state(100, 0))
    expected = Guidance(TABLE.for_flight()).update(T[0], X[0])
    assert (count, data[:3]) == (100, bytes([5, expected.status, 0xFF]))
    assert struct.unpack_from(">2d", data, 7) == expected.u
    assert exchange(port, state(100, 0)) == first
    stale_reset = frame(99, b"\4")
    assert exchange(port, stale_reset + state(101, 0))[1][1] == Status.HOLD


def test_the_sequence_count_wraps(port, computer):
    exchange(port, frame(0x3FFF, b"\1"))
    assert exchange(port, state(0, 0))[0] == 0


def test_the_framing_recovers_from_any_damage(port, computer):
    good, random = state(200, 0), np.random.default_rng(0)
    junk = [good[:cut] for cut in range(len(good) - 1)]
    junk += [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(1, len(good) - 1)]
    junk += [random.bytes(3000), b"x" * 5000, b"\xdb"]
    count, data = exchange(port, b"".join(junk) + state(201, 0))
    assert (count, data[1]) == (201, Status.OK)


@pytest.mark.parametrize(
    "data",
    [
        b"\x63",
        b"\3\2",
        b"\3\1\1",
        b"\5" + bytes(24),
        b"\4extra",
        b"\2",
        b"\6" + bytes(79),
        b"\6" + bytes(81),
    ],
)
def test_a_malformed_message_is_refused(port, computer, data):
    assert exchange(port, frame(300, data))[1] == data[:1] + b"\xff"


def test_bad_uploads_a_bit_flip_and_a_reset_leave_the_flight_as_it_was(computer):
    guidance, other = Guidance(TABLE.for_flight()), bytes(full_table(1))
    wrong_answer = bytearray(other)
    wrong_answer[other.index(b"vect") + 8 + 24] ^= 1

    def bad_upload():
        for data, status in ((other[:900], "TRUNCATED"), (with_crc(wrong_answer), "WRONG_ANSWER")):
            computer.upload(data)
            with pytest.raises(TableError, match=status):
                computer.activate(new_flight=True)

    def flip():
        computer.flip_bit(8 * (bytes(TABLE).index(b"GAIN") + 8 + 8 * 20 + 7) + 5)
        assert computer.hello().repairs == 0

    for k, upset in enumerate([bad_upload, computer.reboot, computer.reboot, flip]):
        assert computer.step(T[k], X[k])[0].u == guidance.update(T[k], X[k]).u
        upset()
    computer.step(T[3] + 9, X[3])
    assert computer.hello().repairs == 1


def test_a_table_is_not_activated_in_flight_unless_a_new_one_begins(computer):
    guidance, other = Guidance(TABLE.for_flight()), full_table(1)
    for k, upset in enumerate([computer.hello, computer.reboot, computer.hello]):
        assert computer.step(T[k], X[k]).answer.u == guidance.update(T[k], X[k]).u
        upset()
        computer.upload(bytes(TABLE))
        with pytest.raises(LinkError, match="during a flight"):
            computer.activate()
    computer.activate(new_flight=True)
    assert computer.step(T[0], X[0]).answer.status == Status.OK

    computer.reset()
    computer.reboot()
    computer.upload(bytes(other))
    computer.activate()
    assert computer.hello().table_crc.to_bytes(4, "little") == bytes(other)[-4:]


def test_the_first_releases_activation_waits_for_its_reset(computer):
    guidance, other = Guidance(TABLE.for_flight()), full_table(1, n=4)
    for k in range(3):
        assert computer.step(T[k], X[k]).answer.u == guidance.update(T[k], X[k]).u
        computer.upload(bytes(other))
        assert computer.request(Message.ACTIVATE) == b"\0"
    computer.reset()
    t, x = other.times[0], other.nominal_states[0] + 0.1
    assert computer.step(t, x).answer.u == Guidance(other.for_flight()).update(t, x).u

    computer.upload(bytes(TABLE))
    computer.request(Message.ACTIVATE)
    computer.upload(bytes(TABLE)[:99])  # which calls it off
    computer.reset()
    assert computer.hello().table_crc.to_bytes(4, "little") == bytes(other)[-4:]


def test_the_flags_follow_the_reply_to_state(port, computer):
    sample = struct.pack(">5d", T[0], np.nan, *X[0])
    _, plain = exchange(port, frame(500, b"\5" + sample))
    exchange(port, frame(501, b"\4"))
    _, flagged = exchange(port, frame(502, b"\7" + sample))
    assert len(plain) == 7 + 16 * 2
    assert flagged[1:] == plain[1:] + Flags.BAD_LATERAL_ERROR.to_bytes(4)


def test_the_navigation_message(port, computer):
    with pytest.raises(LinkError, match="no active table with a front end"):
        computer.bank_step(0, np.ones(9))
    table = bank_table()
    computer.install(bytes(table))
    calls = navigation(np.random.default_rng(0), [0.0, 0.4, 0.9])
    commands = fly(BankGuidance(table.for_flight()), calls)
    for count, (call, expected) in enumerate(zip(calls, commands, strict=True), start=400):
        _, data = exchange(port, frame(count, b"\6" + struct.pack(">10d", *call)))
        code, status, flags, bank, instructions, up, left = struct.unpack(">BBIdI2d", data)
        assert (code, instructions) == (6, 0)
        assert (bank, flags, status) == expected
        assert np.clip([up, left], -9, 9) @ [np.sin(bank), -np.cos(bank)] == pytest.approx(0)


def test_a_reset_and_a_bit_flip_leave_a_flight_through_the_front_end_as_it_was(computer):
    table = bank_table()
    computer.install(bytes(table))
    calls = navigation(np.random.default_rng(0), [-0.5, 0.2, 0.7, 3.5, 4])
    commands = fly(BankGuidance(table.for_flight()), calls)
    for k, ((t, *vectors), expected) in enumerate(zip(calls, commands, strict=True)):
        if k == 2:
            computer.reboot()
        if k == 3:  # long enough after the last call for the whole table to be rechecked
            computer.flip_bit(8 * (bytes(table).index(b"bank") + 8 + 8 + 6))
        answer = computer.bank_step(t, vectors).answer
        assert (answer.bank, answer.flags, answer.status) == expected
    assert computer.hello().repairs == 1


def test_a_table_too_large_for_the_computer(computer):
    with pytest.raises(TableError, match="NO_ROOM"):
        computer.install(bytes(random_table(0, 8, 4, 100)))
