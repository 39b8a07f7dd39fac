"""Aerodynamics, heating, roll, sensors, navigation and the equations of flight."""

from ._aerodynamics import LIFT_TO_DRAG, STANDARD_GRAVITY, Aerodynamics, AirData, Forces
from ._bank_guidance import LIFT_DIRECTION, bank_front_end
from ._dispersions import factor_parameters, factor_samplers, table_parameters, truncation_notes
from ._entry_state import WIDEST_DRAW, EntryErrors, Velocity, from_cartesian
from ._full import BANK_COMMAND, BANK_SIGN, FULL_STATES, HELD_MISS, FullFlight, unless_held
from ._geometry import LocalAxes, local_axes, turned
from ._inertial import Navigator, sensed_without_navigation
from ._instruments import (
    DRAG,
    LIFT,
    TOTAL_METRICS,
    TOTALS,
    AnyFlight,
    accelerometer,
    along_flight,
    orientation,
    running_totals,
)
from ._keys import (
    PLANAR_VARIABLES,
    AerodynamicKeys,
    BankKeys,
    ClockKeys,
    CovarianceKeys,
    DispersionKeys,
    EntryKeys,
    LateralKeys,
    LimitKeys,
    NavigationKeys,
    OffsetKeys,
    VehicleKeys,
    Widths,
)
from ._limits import LIMITS, limits_at_knots, limits_on_totals
from ._navigation import accelerometer_parameters, navigation_errors
from ._planar import CONTROLS, PLANAR_STATES, Frame, Orbit, PlanarFlight
from ._reversals import LATERAL_ERROR, SIGN_COMMAND, WithReversals, make_corridor
from ._roll import Roll
from ._vectors import accelerometer_axes, full_vectors, in_a_plane, planar_vectors

__all__ = [
    "BANK_COMMAND",
    "BANK_SIGN",
    "CONTROLS",
    "DRAG",
    "FULL_STATES",
    "HELD_MISS",
    "LATERAL_ERROR",
    "LIFT",
    "LIFT_DIRECTION",
    "LIFT_TO_DRAG",
    "LIMITS",
    "PLANAR_STATES",
    "PLANAR_VARIABLES",
    "SIGN_COMMAND",
    "STANDARD_GRAVITY",
    "TOTALS",
    "TOTAL_METRICS",
    "WIDEST_DRAW",
    "AerodynamicKeys",
    "Aerodynamics",
    "AirData",
    "AnyFlight",
    "BankKeys",
    "ClockKeys",
    "CovarianceKeys",
    "DispersionKeys",
    "EntryErrors",
    "EntryKeys",
    "Forces",
    "Frame",
    "FullFlight",
    "LateralKeys",
    "LimitKeys",
    "LocalAxes",
    "NavigationKeys",
    "Navigator",
    "OffsetKeys",
    "Orbit",
    "PlanarFlight",
    "Roll",
    "VehicleKeys",
    "Velocity",
    "Widths",
    "WithReversals",
    "accelerometer",
    "accelerometer_axes",
    "accelerometer_parameters",
    "along_flight",
    "bank_front_end",
    "factor_parameters",
    "factor_samplers",
    "from_cartesian",
    "full_vectors",
    "in_a_plane",
    "limits_at_knots",
    "limits_on_totals",
    "local_axes",
    "make_corridor",
    "navigation_errors",
    "orientation",
    "planar_vectors",
    "running_totals",
    "sensed_without_navigation",
    "table_parameters",
    "truncation_notes",
    "turned",
    "unless_held",
]
