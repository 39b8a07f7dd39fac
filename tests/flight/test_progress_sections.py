"""The bytes of the progress law and the front end, and what the loader refuses in them."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from aerosteer import InputError, container
from aerosteer.table import GuidanceTable
from aerosteer_flight import Table, TableError
from progress_tables import POSITION, VELOCITY, bank_table, paper_bank_table, progress_table

TABLE = bank_table()
DATA = bytes(TABLE)
SECTIONS = container.unpack(DATA).sections
PAPER = bytes(paper_bank_table())


def rebuilt(data=DATA, **changes):
    n, m, steps, sections = container.unpack(data)
    sections.update({tag.encode(): payload for tag, payload in changes.items()})
    return container.pack(n, m, steps, {k: v for k, v in sections.items() if v is not None})


def changed(tag, index, value, kind="d"):
    """With one number of a section replaced."""
    payload = bytearray(SECTIONS[tag.encode()])
    struct.pack_into(f"<{kind}", payload, index * struct.calcsize(kind), value)
    return rebuilt(**{tag: bytes(payload)})


def test_a_reader_written_from_the_specification():
    terms = TABLE.progress
    assert b"GAIN" not in SECTIONS
    assert SECTIONS[b"PROG"] == struct.pack("<7d", 0.5, 0, 0.4, 1, 1, 0.1, 0)
    assert struct.unpack_from("<4I", SECTIONS[b"ROWS"]) == (1, 2, 1, 2)
    row = np.frombuffer(SECTIONS[b"ROWS"][16:], "<f4").reshape(4, -1)[2]
    hinges = [
        np.r_[terms.hinge_offsets[2, j], terms.hinge_slopes[2, j], terms.hinge_weights[2, :, j]]
        for j in range(2)
    ]
    linear = [np.r_[terms.memory_gains[2, i], TABLE.gains[4 + i, 3:9]] for i in range(2)]
    np.testing.assert_array_equal(row, np.r_[*linear, *hinges])
    assert SECTIONS[b"rnge"] == struct.pack("<30f", *[-50, 50] * 3, *[-2, 2] * 12)
    planet = 4.2828e13, 3.396e6, 3.376e6, 7.088e-5, 1.96e-3
    steering = 0, 0.8, -0.36, 0.48, 2, 0.3
    definitions = 8, 0.5, 3, 4, 0.5, 3, 12, 0.5, 3
    numbers = *planet, *POSITION, *VELOCITY, *steering, *definitions
    assert SECTIONS[b"bank"] == struct.pack("<26d", *numbers)
    calls = np.frombuffer(SECTIONS[b"bcal"], "<f8").reshape(-1, 11)
    np.testing.assert_array_equal(calls[:, :10], TABLE.test_calls)
    assert struct.unpack_from("<4I5d", SECTIONS[b"plan"]) == (3, 2, 4, 0, *TABLE.plan.times)
    assert SECTIONS[b"plan"][16 + 8 * (5 + 15 + 8 + 4 + 3) :] == SECTIONS[b"NAME"]


@pytest.mark.parametrize(
    ("status", "data"),
    [
        ("MISSING_SECTION", rebuilt(PROG=None)),
        ("MISSING_SECTION", rebuilt(ROWS=None)),
        *(
            ("BAD_SECTION", rebuilt(**{tag: bytes(8 * count)}))
            for tag, count in {"GAIN": 60, "pred": 12, "envl": 48, "vect": 0, "latl": 5}.items()
        ),
        ("BAD_SECTION", rebuilt(PAPER, rnge=bytes(8 * 26))),
        *(
            ("BAD_SECTION", rebuilt(**{tag: payload}))
            for tag in ("PROG", "ROWS", "rnge", "bank", "bcal")
            for payload in (SECTIONS[tag.encode()][:-4], SECTIONS[tag.encode()] + bytes(8))
        ),
        ("BAD_SECTION", rebuilt(ROWS=bytes(15))),
        ("BAD_SECTION", changed("ROWS", 1, 64, "I")),
        *(("NOT_FINITE", changed(tag, 2, np.nan)) for tag in ("PROG", "bank", "bcal")),
        *(("NOT_FINITE", changed(tag, 29, np.inf, "f")) for tag in ("ROWS", "rnge")),
        ("BAD_LAW", changed("PROG", 0, 0)),
        *(("BAD_LAW", changed("PROG", 1, start)) for start in (-2, 0.5, 3, 1e300)),
        *(("BAD_LAW", changed("PROG", 4, state)) for state in (-1, 0.5, 3)),
        ("BAD_LAW", changed("ROWS", 0, 4, "I")),
        ("BAD_LAW", changed("ROWS", 1, 65, "I")),
        ("BAD_LAW", changed("ROWS", 2, 9, "I")),
        ("BAD_LAW", changed("ROWS", 3, 3, "I")),
        ("BAD_LIMITS", changed("rnge", 0, 51, "f")),
        ("BAD_LIMITS", changed("rnge", 29, -3, "f")),
        *(("BAD_FRONT_END", changed("bank", positive, 0)) for positive in (0, 1, 2, 16)),
        *(("BAD_FRONT_END", changed("bank", at, code)) for at in (11, 15) for code in (-1, 0.5, 3)),
        ("BAD_FRONT_END", changed("bank", 23, 15)),
        ("BAD_FRONT_END", changed("bank", 25, -1)),
        ("BAD_FRONT_END", rebuilt(bytes(progress_table(m=3)), bank=SECTIONS[b"bank"])),
        ("WRONG_ANSWER", changed("bcal", 87, 0.123)),
        ("WRONG_ANSWER", rebuilt(bytes(progress_table()), call=bytes(48))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_behind_a_good_checksum(status, data):
    with pytest.raises(TableError, match=status):
        Table(data)


@pytest.mark.parametrize(
    "data",
    [
        rebuilt(plan=b""),
        rebuilt(plan=SECTIONS[b"plan"][:-1]),
        changed("plan", 2, 2**31, "I"),
        changed("plan", 3, -1.0),  # a time
        changed("plan", 9, np.nan),
        changed("plan", 30, 99.0),  # a lower limit
    ],
    ids=lambda _: "",
)
def test_a_bad_plan_still_flies_but_is_refused_on_the_ground(data):
    loaded = Table(data)
    with pytest.raises(InputError, match="plan section is malformed"):
        GuidanceTable.from_flight(loaded)


def test_a_small_file_cannot_make_the_ground_build_a_huge_matrix():
    n, m, steps = 8, 8, 1024
    small = progress_table(n=n, m=m, steps=1, history=0, hinges=0)
    sections = container.unpack(bytes(replace(small, plan=None))).sections
    del sections[b"rnge"]
    sections[b"TIME"] = np.arange(steps + 1, dtype="<f8").tobytes()
    sections[b"XBAR"] = bytes(8 * (steps + 1) * n)
    sections[b"VNOM"] = bytes(8 * steps * m)
    sections[b"ROWS"] = bytes(16 + 4 * steps * m * n)
    with pytest.raises(InputError, match="too large for the ground tools"):
        GuidanceTable.from_flight(Table(container.pack(n, m, steps, sections)))
