"""Flipped bits in the workspace and in the table, and what a call reports."""

import math
from dataclasses import replace

import numpy as np
import pytest
from aerosteer_flight._c import ffi, lib

import aerosteer_flight
from aerosteer import container
from aerosteer.table import GuidanceTable
from aerosteer_flight import BankGuidance, Flags, Guidance, Status, Table, TableError
from progress_tables import bank_table, navigation, paper_bank_table, progress_table
from support import ROOT, full_table, released


def state_calls(table):
    random = np.random.default_rng(0)
    times = np.arange(table.times[0], table.times[-1], 0.6)
    return [(t, (0.3 * random.normal(size=3)).tolist()) for t in times.tolist()]


def flip(memory, bit):
    ffi.cast("uint8_t *", memory)[bit // 8] ^= 1 << bit % 8


@pytest.mark.parametrize(
    "table",
    [full_table(), progress_table(memories=2, limit=1.0), progress_table(history=0, memories=2)],
    ids=["paper", "history", "memories"],
)
def test_no_flipped_bit_of_the_workspace_gives_a_wild_or_an_unflagged_wrong_command(table):
    loaded = table.for_flight()
    calls = state_calls(table)
    cut = len(calls) // 2
    clean = Guidance(loaded)
    for call in calls[:cut]:
        clean.update(*call)
    checkpoint = clean.save()
    expected = [clean.update(*call).u for call in calls[cut:]]
    lower, upper = table.limits.tolist()

    flagged = 0
    for bit in range(64 * len(clean._workspace)):
        guidance = Guidance(loaded)
        guidance.restore(checkpoint)
        flip(guidance._workspace, bit)
        is_flagged = False
        for call, right in zip(calls[cut:], expected, strict=True):
            u, status = guidance.update(*call)
            is_flagged |= status == Status.DAMAGED
            assert all(a <= b <= c for a, b, c in zip(lower, u, upper, strict=True)), bit
            assert is_flagged or u == right, bit
        flagged += is_flagged
    assert 64 * 20 < flagged < 64 * len(clean._workspace)


def test_an_upset_in_the_state_costs_one_call():
    table = full_table()
    calls = state_calls(table)
    upset = Guidance(table.for_flight())
    without = Guidance(table.for_flight())
    for index, call in enumerate(calls):
        found = upset.update(*call)
        if index == 3:
            flip(upset._workspace, 64 * 2 + 62)  # the first command
        else:
            assert found.u == without.update(*call).u
            assert (Flags.DAMAGED_STATE in upset.flags) == (index == 4)


def test_two_upsets_that_hide_each_other_are_still_clipped():
    table = full_table()
    guidance = Guidance(table.for_flight())
    guidance.update(table.times[0], table.nominal_states[0])
    for number in (0, 2):  # the first demand, and its command
        flip(guidance._workspace, 64 * number + 62)
    u, _ = guidance.update(table.times[0], None)
    assert abs(guidance._workspace[2]) > 1e300
    assert table.limits[0, 0] <= u[0] <= table.limits[1, 0]


@pytest.mark.parametrize("make", [bank_table, paper_bank_table])
def test_a_damaged_table_gives_no_wrong_bank_before_it_is_flagged(make):
    loaded = make().for_flight()
    calls = navigation(np.random.default_rng(2), np.arange(-1, loaded.times[-1], 0.45))
    calls[7, 1] = np.nan
    calls = [(t, rest[:3], rest[3:6], rest[6:]) for t, *rest in calls.tolist()]
    clean = BankGuidance(loaded)
    expected = [clean.update(*call).bank for call in calls]
    flagged = 0
    for byte in range(len(bytes(loaded))):
        bit = 8 * byte + byte % 7
        guidance = BankGuidance(loaded)
        flip(loaded._view.data, bit)
        for call, right in zip(calls, expected, strict=True):
            command = guidance.update(*call)
            if command.status == Status.DAMAGED:
                assert Flags.DAMAGED_TABLE in command.flags
                assert math.isfinite(command.bank)
                flagged += 1
                break
            assert command.bank == right, bit
        flip(loaded._view.data, bit)
    assert flagged > 500


def test_one_upset_does_not_turn_the_sign_of_bank():
    guidance = Guidance(full_table().for_flight())
    for bit in range(32):
        flip(ffi.addressof(guidance._state, "bank_sign"), bit)
        assert guidance.bank_sign(None, 0) == -1


def test_flags_show_what_the_status_hides():
    table = replace(full_table(), limits=np.array([[-1e-3] * 2, [1e-3] * 2]))
    guidance = Guidance(table.for_flight())
    x = table.nominal_states[0] + 2
    assert guidance.update(table.times[0], x).status == Status.OUTSIDE_ENVELOPE
    assert guidance.flags == Flags.OUTSIDE_ENVELOPE | Flags.SATURATED
    assert guidance.bank_sign(x, math.nan) == -1
    assert Flags.BAD_LATERAL_ERROR in guidance.flags


@pytest.mark.parametrize(
    "path",
    [
        "tables/mars-entry.agt",
        "tables/mars-sample-return.agt",
        "tests/version1/tables/mars-entry.agt",
    ],
)
def test_any_optional_section_can_be_left_out(path):
    n, m, steps, sections = container.unpack((ROOT / path).read_bytes())
    optional = [tag for tag in sections if tag.islower()]
    assert len(optional) >= 4
    for left_out in [*([tag] for tag in optional), optional]:
        kept = {tag: payload for tag, payload in sections.items() if tag not in left_out}
        table = GuidanceTable.from_flight(Table(container.pack(n, m, steps, kept)))
        assert len(table.times) == steps + 1


@pytest.mark.parametrize("name", ["mars-entry", "mars-aerocapture-3dof"])
def test_the_known_answers_cover_the_corridor(name):
    n, m, steps, sections = container.unpack(bytes(released(name)))
    corridor = np.frombuffer(sections[b"latl"]).copy()
    corridor[2:].reshape(-1, 3)[:, 1:] *= 1e3
    sections[b"latl"] = corridor.tobytes()
    with pytest.raises(TableError, match="WRONG_ANSWER"):
        Table(container.pack(n, m, steps, sections))


def test_a_table_tells_its_names_provenance_and_entry():
    def text(pointer):
        return ffi.string(pointer).decode() if pointer else None

    table = released("mars-entry")
    loaded = table.for_flight()
    view = loaded._view
    pairs = [
        (text(lib.agt_table_name(view, i)), text(lib.agt_table_unit(view, i))) for i in range(6)
    ]
    assert pairs == [*table.states.items(), *table.controls.items(), (None, None)]
    keys = [text(lib.agt_table_provenance_key(view, i)) for i in range(len(table.provenance) + 1)]
    assert keys == [*table.provenance, None]
    for key in (*table.provenance, "scenario_", "scenari", ""):
        assert text(lib.agt_table_provenance(view, key.encode())) == table.provenance.get(key)
    assert [lib.agt_table_entry_state(view, j) for j in range(5)] == [*table.entry_state, 0]
    position, velocity = ffi.new("double[3]"), ffi.new("double[3]")
    assert lib.agt_table_planned_entry(view, position, velocity) == 1
    assert [*position, *velocity] == [
        *table.front_end.entry_position,
        *table.front_end.entry_velocity,
    ]


def test_the_header_has_the_packages_version():
    parts = lib.AGT_VERSION_MAJOR, lib.AGT_VERSION_MINOR, lib.AGT_VERSION_PATCH
    assert ".".join(map(str, parts)) == aerosteer_flight.__version__
