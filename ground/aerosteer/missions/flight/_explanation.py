"""What a reader must be told about a table in a flight scenario."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...numerics import Array
from ...settings import Role, flattened
from ...table import GuidanceTable
from ...table.internal import planned
from ...vehicle import ClockKeys, Velocity, limits_on_totals, truncation_notes
from .._protocol import Explanation
from ._guided import GuidedFlight
from ._keys import FlightSettings

_NOTHING = Role(0)
_UNDER_PAPER = dict.fromkeys(
    [
        *(f"guidance.{key}" for key in ("rows", "history", "memories", "hinges", "measurements")),
        *("guidance.start_drag_m_s2", "guidance.clock_share", "design.true_miss_weight"),
        *("guidance.drag_scale_m_s2", "guidance.target_scale"),
        "training",
    ],
    _NOTHING,
)
_UNDER_PROGRESS = {
    "clock": Role.BOTH,
    "guidance.rate_hz": Role.BOTH,
    "navigation.accelerometer_bias_m_s2": Role.BOTH,
    "navigation.accelerometer_noise_m_s2": Role.BOTH,
    "guidance.saturation_risk": Role.DESIGN,  # of the convex stage alone
    "bank.reverse_through": Role.BASELINE,
    "refinement": _NOTHING,
}


def explain_flight(
    guided: GuidedFlight,
    table: GuidanceTable,
    widths_as_keys: Callable[[Array], Mapping[str, Any]],
    own_choices: Mapping[str, Any],
) -> Explanation:
    """`widths_as_keys` gives the setting that makes a corridor of certain half-widths.
    `own_choices` is the mission's part of `Explanation.chosen`."""
    is_progress_law = table.progress is not None
    knows_its_place = bool(guided.full and table.front_end)
    of_the_law = {**_law_as_keys(table), **own_choices}
    table = planned(table)
    world = guided.world
    settings = world.settings
    profiles = world.density.profiles
    lowest = float(guided.planar.flight.altitude(table.nominal_states.T).min())
    notes = profiles.range_notes(lowest, world.entry_altitude)
    notes += truncation_notes(settings.dispersions)
    if not guided.full and settings.entry.latitude_deg:
        notes.append('entry.latitude_deg has no effect in a plane; set model = "3dof".')

    design_notes = list(notes)
    flight_notes = list(notes)
    if settings.density_field and profiles.kernel:
        design_notes.append(
            'The keys under density_field have no effect: atmosphere.field is not "scenario".'
        )
    replaced = "density_field", "density_path", "density_mean_error"
    if profiles.members and (idle := [name for name in replaced if getattr(settings, name)]):
        flight_notes.append(f"The keys under {' and '.join(idle)} have no effect on these trials.")
    if settings.limits.max_heat_load_j_cm2 and not is_progress_law:
        design_notes.append("The convex stage leaves the limit on heat load to refinement.")
    design_notes += _idle_key_notes(settings)

    entry = _entry_as_keys(guided, table)
    stated = dict(flattened(settings.model_dump()))
    if not all(stated[k] is None or np.isclose(stated[k], v, rtol=1e-9) for k, v in entry.items()):
        flight_notes.append(
            "To move the trials from the table's entry state, use the keys under offsets."
        )

    in_table: dict[str, Any] = {**entry, "guidance.max_cos_bank": float(table.limits[1, 0])}
    if guided.full and table.corridor:
        speeds, _, half_widths = table.corridor.walls.T
        in_table["lateral.speeds_m_s"] = speeds.tolist()
        in_table["lateral.first_turn"] = "left" if table.corridor.first_sign > 0 else "right"
        in_table |= widths_as_keys(half_widths)
    roles = {
        **_lesser_roles(guided, knows_its_place),
        **(_UNDER_PROGRESS if is_progress_law else _UNDER_PAPER),
    }
    chosen = {"entry.flight_path_angle_deg": entry["entry.flight_path_angle_deg"], **of_the_law}
    if guided.full:
        speeds, _, half_widths = guided.full.corridor.walls.T
        chosen |= {"lateral.speeds_m_s": speeds.tolist(), **widths_as_keys(half_widths)}
    return Explanation(design_notes, flight_notes, in_table, roles, chosen)


def scale_of(table: GuidanceTable, measurement: str) -> float | None:
    """That of a logarithmic measurement; None if the table does not have it."""
    if table.front_end is None or measurement not in table.states:
        return None
    return table.front_end.measurements[list(table.states).index(measurement)].scale


def _law_as_keys(table: GuidanceTable) -> dict[str, Any]:
    """The keys that would give a progress law this table's shape."""
    terms = table.progress
    if terms is None or table.front_end is None:
        return {}
    rule = terms.rule
    return {
        "guidance.start_drag_m_s2": rule.start_threshold if rule.start_state >= 0 else 0.0,
        "guidance.clock_share": rule.clock_weight,
        "guidance.rows": len(table.nominal_controls),
        "guidance.hinges": terms.hinge_offsets.shape[1],
        "guidance.drag_scale_m_s2": table.front_end.least_drag,
    }


def _idle_key_notes(settings: FlightSettings) -> list[str]:
    """A note on any keys that were set for the other law."""
    is_progress_law = settings.guidance.is_progress_law
    roles = _UNDER_PROGRESS if is_progress_law else _UNDER_PAPER
    given = dict(flattened(settings.model_dump(exclude_defaults=True)))
    idle = [key for key in given if _NOTHING in (roles.get(key), roles.get(key.partition(".")[0]))]
    law = "the progress law" if is_progress_law else "the paper's law"
    return [f"These have no effect on {law}: {', '.join(idle)}."] if idle else []


def _entry_as_keys(guided: GuidedFlight, table: GuidanceTable) -> dict[str, float]:
    entry = dict(zip(table.states, table.entry_state.tolist(), strict=True))
    azimuth = guided.full.course.velocity.azimuth if guided.full else 0.0
    velocity = guided.world.as_stated(Velocity(entry["speed"], entry["flight_path_angle"], azimuth))
    return {
        "entry.altitude_km": float(entry["radius"] - guided.world.surface_at_entry) / 1e3,
        "entry.speed_m_s": float(velocity.speed),
        "entry.flight_path_angle_deg": float(np.degrees(velocity.angle)),
    }


def _lesser_roles(guided: GuidedFlight, knows_its_place: bool) -> dict[str, Role]:
    settings = guided.world.settings
    profiles = guided.world.density.profiles
    found = {}
    # The planet is the same at every longitude, so only a place or axes fixed to it can tell. A
    # table's front end has both.
    is_cartesian = settings.entry_covariance and settings.entry_covariance.is_cartesian
    has_site = dict(flattened(settings.model_dump())).get("target.longitude_deg") is not None
    if not (is_cartesian or has_site or knows_its_place):
        found["entry.longitude_deg"] = _NOTHING
    if not guided.full:
        found["entry.latitude_deg"] = _NOTHING
    if not guided.full and not limits_on_totals(settings.limits):
        for key in ("nose_radius_m", "sutton_graves_si", "heating_exponent"):
            found[f"vehicle.{key}"] = Role.RUN  # only histories show the heat rate
        if settings.clock == ClockKeys():
            found["guidance.rate_hz"] = Role.BASELINE
    if profiles.members:
        found["density_field"] = _NOTHING if profiles.kernel else Role.DESIGN
        found["density_path"] = found["density_mean_error"] = Role.DESIGN
    return found
