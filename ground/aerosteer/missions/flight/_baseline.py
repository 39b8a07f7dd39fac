"""What every usual law has besides its own settings: its entry angle and its lateral corridor."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...common import InputError
from ...numerics import Array
from ...settings import Section, limits_of
from ...table import Corridor, GuidanceTable
from ...vehicle import PLANAR_STATES
from .._protocol import Conditions, Dial

_SPEED = list(PLANAR_STATES).index("speed")
_ANGLE = list(PLANAR_STATES).index("flight_path_angle")

_LEAST_SCALE = 0.01
_MOST_SCALE = 100.0
_SCALE_STEP = 0.4  # in the logarithm
_ANGLE_STEP_DEG = 0.1
_FIRST_STEP = 0.12  # of a key's range
_STEEPEST_DEG = -89.0
_SHALLOWEST_DEG = -0.1

_Scale = Annotated[float, Field(ge=_LEAST_SCALE, le=_MOST_SCALE)]


class BaselineKeys(Section):
    """The base of each mission's keys under `baseline`.

    Tuning varies each key of a subclass that holds a number, between its `ge` and its `le`.
    """

    entry_flight_path_angle_deg: (
        Annotated[float, Field(ge=_STEEPEST_DEG, le=_SHALLOWEST_DEG)] | None
    ) = None
    corridor_scales: Annotated[list[_Scale], Field(min_length=1, max_length=64)] | None = None

    def idle_keys(self, is_planar: bool) -> set[str]:
        """The keys that tuning leaves. Most do nothing, given the others and the model."""
        return set()


class OwnFlight:
    """Where a usual law's flight may differ from that of `table`.

    `corridor` is the scenario's, or None in a plane. `ground_speed` gives the entry speed for an
    entry angle, both over the ground; it is None where the scenario fixes the angle.
    """

    def __init__(
        self,
        keys: BaselineKeys,
        table: GuidanceTable,
        corridor: Corridor | None,
        ground_speed: Callable[[float], float] | None = None,
    ) -> None:
        self._keys = keys
        self._table = table
        self._corridor = corridor
        self._ground_speed = ground_speed

    def conditions(self, settings: Mapping[str, Any]) -> Conditions:
        """Those that the keys under `baseline` ask for."""
        notes = []
        shift = None
        angle = settings["entry_flight_path_angle_deg"]
        if angle is not None and self._ground_speed:
            shift = self._entry_shift(np.radians(angle))
            notes.append(
                f"It enters at its own angle, {angle:g}°; the table at {self._tables_angle:.5g}°. "
                "Both are over the ground, and before any offset."
            )
        elif angle is not None:
            notes.append(
                "baseline.entry_flight_path_angle_deg has no effect: the scenario fixes the angle."
            )

        corridor = self._table.corridor or self._corridor
        scales = settings["corridor_scales"]
        if scales is not None and self._corridor:
            corridor = _scaled(self._corridor, scales)
            listed = ", ".join(f"{scale:g}" for scale in scales)
            notes.append(f"It has its own corridor: the scenario's half-widths times {listed}.")
        elif scales is not None:
            notes.append("baseline.corridor_scales has no effect in a plane.")
        return Conditions(shift, corridor, notes)

    @property
    def _tables_angle(self) -> float:
        """In degrees."""
        return float(np.degrees(self._table.entry_state[_ANGLE]))

    def _entry_shift(self, angle: float) -> Array:
        """From the table's entry state to the one at this angle, rad."""
        assert self._ground_speed
        tables = self._table.entry_state[_ANGLE]
        shift = np.zeros(len(self._table.entry_state))
        shift[_ANGLE] = angle - tables
        shift[_SPEED] = self._ground_speed(angle) - self._ground_speed(tables)
        return shift

    def dials(self) -> dict[str, Dial]:
        """The keys that act in this scenario and hold numbers, for tuning to vary."""
        keys = self._keys
        idle = keys.idle_keys(self._corridor is None)
        left_out = {*BaselineKeys.model_fields, *idle}
        dials = {}
        for key, value in keys:
            if isinstance(value, float) and key not in left_out:
                least, most = limits_of(type(keys), key)
                dials[key] = Dial(value, least, most, _FIRST_STEP * (most - least))
        if self._ground_speed:
            angle = keys.entry_flight_path_angle_deg or self._tables_angle
            dials["entry_flight_path_angle_deg"] = Dial(
                angle, _STEEPEST_DEG, _SHALLOWEST_DEG, _ANGLE_STEP_DEG, digits=5
            )
        if self._corridor and "corridor_scales" not in idle:
            scales = keys.corridor_scales or [1.0] * len(self._corridor.walls)
            dials["corridor_scales"] = Dial(
                scales, _LEAST_SCALE, _MOST_SCALE, _SCALE_STEP, is_logarithmic=True
            )
        return dials


def _scaled(corridor: Corridor, scales: list[float]) -> Corridor:
    """With the walls at each speed multiplied by that speed's scale."""
    if len(scales) != len(corridor.walls):
        raise InputError(
            f"baseline.corridor_scales: must have one entry for each of lateral.speeds_m_s "
            f"({len(corridor.walls)}), not {len(scales)}"
        )
    speeds, lowest, highest = corridor.walls.T
    return corridor._replace(walls=np.column_stack([speeds, lowest * scales, highest * scales]))
