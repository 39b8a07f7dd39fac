"""Tables with the progress law or a front end, on the ground: built, inspected and exported."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from aerosteer import InputError
from aerosteer.table import GuidanceTable, to_c, to_cfs
from aerosteer.table.internal import Definition
from progress_tables import POSITION, VELOCITY, bank_table, paper_bank_table, progress_table
from support import full_table

TABLE = bank_table()
KINDS = {
    "front end": TABLE,
    "planar": bank_table(m=1),
    "paper": paper_bank_table(),
    "no hinges": progress_table(history=0, hinges=0, limit=np.inf),
    "whole history": replace(progress_table(history=3), test_calls=np.ones((2, 4)), plan=None),
    "double precision": replace(TABLE, gains=TABLE.gains / 3),
}


@pytest.mark.parametrize("table", KINDS.values(), ids=KINDS)
def test_the_bytes_survive_a_round_trip_and_the_exports(table):
    data = bytes(table)
    again = GuidanceTable.from_flight(table.for_flight())
    assert bytes(again) == data
    assert bytes.fromhex("".join(re.findall(r"0x(..),", to_c(again)))) == data
    assert to_cfs(again)[116:] == data


def with_part(part, **changes):
    return {part: replace(getattr(TABLE, part), **changes)}


def with_rule(**changes):
    return with_part("progress", rule=TABLE.progress.rule._replace(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"progress": {}}, "progress must be a ProgressTerms, not dict"),
        (with_part("progress", rule=(1, 2)), "progress.rule must be a ProgressRule"),
        (with_rule(period=0), "period must be positive"),
        (with_rule(weight=np.nan), "weight must be a finite number"),
        (with_rule(state="drag"), "state must be a finite number, not 'drag'"),
        (with_rule(start_state=3), "start_state must be a whole number from -1 to 2"),
        (with_part("progress", history=-1), "history must be a whole number from 0 to 3"),
        (with_part("progress", history=2), "hinge_slopes must have shape (4, 2, 10)"),
        (with_part("progress", memory_state=3), "memory_state must be a whole number from 0 to 2"),
        (with_part("progress", memory_gains=np.ones((4, 2, 9))), "at most 8 memories"),
        (with_part("progress", hinge_offsets=1.0), "hinge_offsets must have shape"),
        (with_part("progress", hinge_offsets=np.ones((4, 65))), "at most 64 hinges"),
        (with_part("progress", hinge_offsets=np.full((4, 2), 1e39)), "finite in single precision"),
        (with_part("progress", hinge_weights=[[1], [2, 3]]), "must be an array of numbers"),
        (with_part("progress", plausible=None), "both ranges and plausible"),
        (with_part("progress", ranges=np.zeros((5, 3, 2))), "ranges must have shape (4, 3, 2)"),
        (with_part("progress", plausible=-TABLE.progress.plausible), "lower bound"),
        ({"gains": np.tril(np.ones((8, 12)))}, "reach back more than its history"),
        ({"corridor": full_table().corridor}, "corridor must be None"),
        ({"plan": TABLE}, "plan must be a Plan"),
        (with_part("plan", states=["x"]), "plan.states must give the unit"),
        (with_part("plan", times=np.zeros(5)), "plan.times must be two or more, rising"),
        (with_part("plan", nominal_states=np.zeros((3, 5))), "must have shape (5, 3)"),
        (with_part("plan", entry_state=np.full(3, np.nan)), "plan.entry_state must be finite"),
        (with_part("plan", limits=-TABLE.plan.limits), "plan.limits must have the lower"),
        ({"front_end": 1}, "front_end must be a BankFrontEnd"),
        (with_part("front_end", mu=-1), "mu must be positive"),
        (with_part("front_end", target=np.ones(2)), "target must have shape (3,)"),
        (with_part("front_end", target=POSITION), "target must have length 1"),
        (with_part("front_end", entry_velocity=np.zeros(3)), "a part across entry_position"),
        (with_part("front_end", roll_way="shortest"), "roll_way must be a whole number"),
        (with_part("front_end", measurements=[]), "measurements must be 3, one for each"),
        (with_part("front_end", measurements=[Definition(15)] * 3), "[0].quantity must be"),
        (with_part("front_end", measurements=[Definition(1, 0, -1)] * 3), "[0].scale must be"),
        ({"progress": None}, "front_end needs one control and a corridor"),
        ({"test_calls": np.ones((2, 4))}, "rows of 10 finite numbers"),
        ({"test_calls": np.zeros((2, 10))}, "a flight with a level speed"),
        ({"test_calls": TABLE.test_calls[::-1]}, "in order of time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_part_is_named(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        bytes(replace(TABLE, **changes))


def test_inspect_shows_the_progress_law(cli):
    TABLE.save("t.agt")
    facts = json.loads(cli("inspect", "t.agt", "--json")[1])
    assert facts["law"] == "progress"
    assert facts["entry"] == {"position_m": POSITION.tolist(), "velocity_m_s": VELOCITY.tolist()}
    assert facts["progress"] == {
        "period_s": 0.5,
        "start": {"measurement": "x0", "threshold": 0.4},
        "clock_weight": 1,
        "measurement": "x1",
        "weight": 0.1,
        "reference": 0,
        "history": 1,
        "hinges": 2,
        "memories": 1,
        "remembered": "x2",
    }
    definition = facts["front_end"]["measurements"]["x1"]
    assert definition == {"quantity": "altitude", "reference": 0.5, "scale": 3}
    largest = np.abs(TABLE.gains).reshape(4, -1, 3).max(axis=1)
    np.testing.assert_array_equal(facts["largest_gains"], largest)
    text = cli("inspect", "t.agt")[1]
    assert "when x0 reaches 0.4 m" in text
    assert "1 × the time since the start + 0.1 × (x1)" in text
    assert "sign(e) log(1 + |e| / 3), where e = altitude − 0.5" in text


@pytest.mark.parametrize("table", [*KINDS.values(), full_table()], ids=[*KINDS, "first release"])
def test_inspect_gives_every_key_for_every_table(cli, table):
    table.save("t.agt")
    facts = json.loads(cli("inspect", "t.agt", "--json")[1])
    assert (facts["entry"] is None) == (facts["front_end"] is None) == (table.front_end is None)
    assert (facts["progress"] is None) == (facts["law"] == "paper") == (table.progress is None)
    assert cli("inspect", "t.agt")[0] == 0


def test_npz_holds_every_part(cli):
    TABLE.save("t.agt")
    assert cli("export", "t.agt", "--format", "npz", "-o", "t.npz")[0] == 0
    with np.load("t.npz") as arrays:
        np.testing.assert_array_equal(arrays["progress_hinge_slopes"], TABLE.progress.hinge_slopes)
        np.testing.assert_array_equal(arrays["plan_times"], TABLE.plan.times)
        np.testing.assert_array_equal(arrays["front_end_measurements"][:, 0], [8, 4, 12])
        np.testing.assert_array_equal(arrays["test_calls"], TABLE.test_calls)
        assert arrays["progress_rule_start_threshold"] == 0.4
        assert dict(arrays["plan_states"]) == TABLE.plan.states


def test_long_settings_do_not_widen_the_rest_of_inspect(cli):
    settings = json.dumps({"name": "x" * 1000})
    replace(TABLE, provenance={"settings": settings}).save("t.agt")
    long_lines = [line for line in cli("inspect", "t.agt")[1].splitlines() if len(line) > 200]
    assert long_lines == [f"settings: {settings}"]
