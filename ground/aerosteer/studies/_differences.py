"""The settings that a table was designed with, and how a flown scenario differs from them."""

import json
import math
from collections.abc import Collection, Mapping
from typing import Any

from ..common import InputError
from ..settings import Role, Settings, flattened, validate

SETTINGS_KEY = "settings"
"""The entry of a table's provenance that holds them."""

_NOT_STORED: dict[str, Any] = {
    "atmosphere": {"file"},  # a place on the designer's machine; the data's hash is stored
    "offsets": True,  # a design does not know of them
    "navigation": {"lost_knot"},
    "simulation": {"trials", "seed"},
    "baseline": True,
    "requirement": True,
}
_ATMOSPHERE_MODEL = ("atmosphere.field", "atmosphere.speed_of_sound_m_s")


def stored_form(settings: Settings, knows_the_clock: bool = False) -> str:
    """Compact JSON of the settings that a design depends on, without those at their defaults."""
    left_out = {**_NOT_STORED, "clock": set() if knows_the_clock else True}
    return settings.model_dump_json(exclude=left_out, exclude_defaults=True)


def _designed(settings: Settings, provenance: Mapping[str, str]) -> dict[str, Any] | None:
    """Every key's value in the design, or None if the table does not say in a form we can read."""
    try:
        stored = json.loads(provenance[SETTINGS_KEY])
        if "atmosphere" in provenance:
            stored.setdefault("atmosphere", {})["file"] = provenance["atmosphere"]
        return dict(flattened(validate(type(settings), stored, "the table").model_dump()))
    except (KeyError, ValueError, TypeError, AttributeError, RecursionError, InputError):
        return None


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-9)
    return bool(first == second)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_shown, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else str(value)


def difference_notes(
    settings: Settings,
    roles: Mapping[str, Role],
    provenance: Mapping[str, str],
    in_table: Mapping[str, Any],
    left_out: Collection[str],
) -> list[str]:
    """Sentences that name each key whose value is not the one that the table was designed with.

    `in_table` has the values that can be read from the table's own numbers, which is all that is
    known of a table that stores no settings. The keys in `left_out` are passed over.
    """
    flown = dict(flattened(settings.model_dump()))
    designed = _designed(settings, provenance)
    notes = []
    if designed is None:
        designed = dict(in_table)
        notes.append(
            "The table does not record the settings that it was designed with, so they were not "
            "compared with this scenario's. Keys that act on a design alone have no effect here."
        )
    else:
        # A key of a section that one of the two lacks counts as None there.
        flown = dict.fromkeys(roles) | flown
        designed = dict.fromkeys(roles) | designed
        # A table's numbers may have been edited, and they are what flies.
        designed |= {key: value for key, value in in_table.items() if flown[key] is not None}

    acting: list[str] = []
    idle: list[str] = []
    for key, role in roles.items():
        is_compared = key in designed and key in flown and key not in left_out
        is_read_as_data = key.startswith("atmosphere.") and key not in _ATMOSPHERE_MODEL
        if not is_compared or is_read_as_data or not role & Role.BOTH:
            continue
        if flown[key] is None and key in in_table:
            continue  # left for the design to choose
        if not _same(designed[key], flown[key]):
            change = f"{key} ({_shown(designed[key])} in the design, {_shown(flown[key])} here)"
            (acting if role & (Role.TRUTH | Role.VERDICT) else idle).append(change)
    if acting:
        notes.append(f"The table was designed for other settings: {'; '.join(acting)}.")
    if idle:
        notes.append(
            f"These act on a design alone, and the table flies its own values: {'; '.join(idle)}."
        )
    return notes
