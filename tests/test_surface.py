"""A program that was written against a release keeps working."""

import json

import pytest

import surface
from support import ROOT

VERSION_1 = ROOT / "tests" / "version1"
RELEASED = json.loads((VERSION_1 / "surface.json").read_text())
# Their constructors have only ever taken private types, so no program calls them.
MADE_BY_US = "aerosteer.scenario.Scenario", "aerosteer.sim.Results"
# Programs size their memory by this macro, so its value may grow.
MAY_GROW = (
    "#define AGT_WORKSPACE_LENGTH(n, m, steps) ",
    "#define AGT_CHECKPOINT_BYTES(n, m, steps) ",
)
BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL"


def breaks(old, new):
    """How a call that fits the parameters `old` can fail to fit `new`."""
    by_position = [name for name, kind, _ in old if kind in BY_POSITION]
    if [name for name, kind, _ in new if kind in BY_POSITION][: len(by_position)] != by_position:
        yield "the order changed"
    was_required = {name for name, _, required in old if required}
    yield from (f"{n} is required" for n, _, required in new if required and n not in was_required)
    yield from (f"{n} is gone" for n, _, _ in old if n not in [name for name, _, _ in new])


def test_a_break_in_a_signature_is_found():
    a, b = (["a", "POSITIONAL_OR_KEYWORD", True], ["b", "POSITIONAL_OR_KEYWORD", False])
    assert not list(breaks([a], [a, b]))
    assert list(breaks([a, b], [b, a])) == ["the order changed"]
    assert list(breaks([], [a])) == ["a is required"]
    assert "b is gone" in breaks([a, b], [a])


def test_python_names_and_arguments():
    today = surface.python_names()
    assert RELEASED["python"].keys() - today.keys() == set()
    broken = {
        name: list(breaks(old, today[name] or []))
        for name, old in RELEASED["python"].items()
        if old is not None and name not in MADE_BY_US
    }
    assert {name: how for name, how in broken.items() if how} == {}


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_commands_and_flags(name):
    old, new = RELEASED["commands"][name], surface.commands()[name]
    assert set(old["flags"]) <= set(new["flags"])
    assert sum(new["arguments"]) <= sum(old["arguments"])
    assert len(new["arguments"]) >= len(old["arguments"])


def test_json_keys():
    today = surface.json_keys(VERSION_1 / "tables")
    for name, keys in RELEASED["json"].items():
        assert set(keys) - set(today[name]) == set(), name


@pytest.mark.parametrize("name", RELEASED["c"])
def test_c_headers(name):
    def fixed_parts(declarations):
        return {e.partition(")")[0] if e.startswith(MAY_GROW) else e for e in declarations}

    assert fixed_parts(RELEASED["c"][name]) - fixed_parts(surface.headers(ROOT)[name]) == set()
