"""One table, flown across a range of one setting."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from .._errors import InputError

if TYPE_CHECKING:
    from ._scenario import Scenario

MAX_POINTS = 1000
ALIASES = {
    "density-bias": "offsets.density_percent",
    "entry-angle": "offsets.entry_flight_path_angle_deg",
    "navigation-error": "navigation.scale",
}


def swept(scenario: Scenario, key: str, values: Sequence[float]) -> Iterator[Scenario]:
    """The scenario at each value. All are checked before the first is given."""
    if not 1 <= len(values) <= MAX_POINTS:
        raise InputError(f"a sweep takes 1 to {MAX_POINTS:,} values, not {len(values):,}")
    key = ALIASES.get(key.lower(), key.lower())
    if key.split(".")[0] in ("design", "refinement", "entry"):
        raise InputError(
            f"{key} shapes a design, and does not change how a finished table flies; "
            f"sweep a key of the truth, such as {', '.join(ALIASES.values())}"
        )
    changes = [{key: int(value) if float(value).is_integer() else value} for value in values]
    checked = [scenario._changed(change) for change in changes]
    return map(scenario._rebuilt, checked)
