"""The progress law of a table, in sentences and in a list of its measurements."""

import numpy as np

from ..common import figure
from ..sim import Results, Study
from ..sim.internal import run_of
from ..table import GuidanceTable
from ..table.internal import BankFrontEnd, Definition, Quantity, TargetKind, planned
from ._bank import REVERSALS, TOTAL_ROLL
from ._knots import steers_by_direction

_QUANTITIES = {
    Quantity.RADIUS: ("distance from the planet's centre", "m"),
    Quantity.SPEED: ("speed over the ground", "m/s"),
    Quantity.FLIGHT_PATH_ANGLE: ("flight-path angle over the ground", "rad"),
    Quantity.DOWNRANGE: ("distance flown from the entry point", "m"),
    Quantity.ALTITUDE: ("altitude", "m"),
    Quantity.CLIMB_RATE: ("rate of climb", "m/s"),
    Quantity.ENERGY: ("orbital energy", "J/kg"),
    Quantity.INVERSE_APOAPSIS: ("inverse of the apoapsis radius", "1/m"),
    Quantity.DRAG: ("sensed drag", "m/s2"),
    Quantity.LIFT_UP: ("sensed upward lift over drag", ""),
    Quantity.LIFT_LEFT: ("sensed leftward lift over drag", ""),
    Quantity.LIFT_TO_DRAG: ("sensed lift over drag", ""),
    Quantity.TARGET_ABOVE: ("sine of the position's angle out of the target plane", ""),
    Quantity.TARGET_AHEAD: ("distance to the target, along the heading", "m"),
}
_LATERAL_ERRORS = {
    TargetKind.SITE: ("distance of the target to the right of the heading", "m"),
    TargetKind.PLANE: ("sine of the velocity's angle out of the target plane", ""),
    TargetKind.INCLINATION: ("sine of the error in inclination", ""),
}


def law_sentences(study: Study) -> list[str]:
    """A short paragraph on each part of the law; none for the paper's law."""
    table = run_of(study.closed_loop).simulator.table
    if table.progress is None:
        return []
    paragraphs = [_start(table), _progress(table), _rows(table), _outputs(table)]
    return [*paragraphs, _entry(table, study)] if table.front_end else paragraphs


def _amount(value: float, unit: str) -> str:
    number = f"{value:.4g}"
    if 1e3 <= abs(value) < 1e9:
        number = f"{float(number):,.0f}"
    return f"{number} {unit}".rstrip()


def _start(table: GuidanceTable) -> str:
    assert table.progress
    rule = table.progress.rule
    called = f"The law is made to be called every {rule.period:.4g} s."
    if rule.start_state < 0:
        return f"{called} It starts at time 0."
    name, unit = list(table.states.items())[rule.start_state]
    return (
        f"{called} It starts when the measured {name} reaches "
        f"{_amount(rule.start_threshold, unit)}, and holds one command until then."
    )


def _progress(table: GuidanceTable) -> str:
    assert table.progress
    rule = table.progress.rule
    knots = table.times[:-1]
    rows = (
        f"Its {len(knots)} rows stand at knots of progress, from {knots[0]:.4g} to "
        f"{knots[-1]:.4g} s."
    )
    blend = (
        "Each call blends the two rows that the flight is between; after the last, that one steers."
    )
    clock = "the time since the start"
    if rule.clock_weight != 1:
        clock = f"{rule.clock_weight:.4g} × {clock}"
    if rule.weight == 0:
        return f"{rows} Progress is {clock}. {blend}"
    name, unit = list(table.states.items())[rule.state]
    per_second = _amount(1 / abs(rule.weight), unit)
    moved = "risen above" if rule.weight > 0 else "fallen below"
    return (
        f"{rows} Progress is {clock}, plus 1 s for each {per_second} by which {name} has {moved} "
        f"{_amount(rule.reference, unit)}. {blend}"
    )


def _rows(table: GuidanceTable) -> str:
    terms = table.progress
    assert terms
    text = "A row is linear in the measurements' deviations from its own nominal values"
    if terms.history:
        text += f", now and at the last {_counted(terms.history, 'knot')}"
    text += "."
    if memories := terms.memory_gains.shape[2]:
        remembered = list(table.states)[terms.memory_state]
        text += f" It also remembers {remembered} at the first {_counted(memories, 'knot')}."
    if hinges := terms.hinge_offsets.shape[1]:
        text += (
            f" It adds {_counted(hinges, 'hinge')}: a hinge is another linear term in the same "
            "inputs, which counts only while it is positive. That lets the response bend."
        )
    return text


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _outputs(table: GuidanceTable) -> str:
    if not steers_by_direction(table):
        return f"The law gives {', '.join(table.controls)}."
    up, left = table.controls
    return (
        f"The law has two outputs, and the bank is their direction: atan2({left}, {up}). So the "
        "rows make the reversals too, and there is no corridor."
    )


def _entry(table: GuidanceTable, study: Study) -> str:
    front = table.front_end
    plan = planned(table)
    assert front
    entry = dict(zip(plan.states, plan.entry_state, strict=True))
    text = (
        f"The table is for entry at {np.degrees(entry['flight_path_angle']):.3f}° and "
        f"{entry['speed']:,.1f} m/s over the ground"
    )
    if front.rotation:
        text += f", which is {_inertial_angle_deg(front):.3f}° in inertial axes"
    if study.settings.get("entry", {}).get("flight_path_angle_deg", 0) is None:
        text += ". The scenario leaves that angle for the design to choose"
    return f"{text}."


def _inertial_angle_deg(front: BankFrontEnd) -> float:
    position = front.entry_position
    velocity = front.entry_velocity + np.cross([0, 0, front.rotation], position)
    level = np.linalg.norm(np.cross(position, velocity))
    return float(np.degrees(np.arctan2(position @ velocity, level)))


def measurement_rows(table: GuidanceTable) -> list[list[str]]:
    """A header, and then a row for each measurement."""
    rows = [[name, unit or "none"] for name, unit in table.states.items()]
    front = table.front_end
    if front is None:
        return [["measurement", "unit"], *rows]
    for row, definition in zip(rows, front.measurements, strict=True):
        row.append(_meaning(definition, front.target_kind))
    return [["measurement", "unit", "what it is, from navigation"], *rows]


def _meaning(definition: Definition, target: TargetKind) -> str:
    known = {**_QUANTITIES, Quantity.LATERAL_ERROR: _LATERAL_ERRORS[target]}
    if target != TargetKind.PLANE:
        known[Quantity.TARGET_ABOVE] = ("upward part of the target's vector", "")
    text, unit = known[definition.quantity]
    if definition.reference:
        text += f", less {_amount(definition.reference, unit)}"
    if definition.scale:
        return f"± ln(1 + |e| / {_amount(definition.scale, unit)}), where e is the {text}"
    return f"the {text}"


def roll_sentence(results: Results) -> str:
    """How much the completed trials rolled; empty if the model has no roll."""
    if TOTAL_ROLL not in results.values:
        return ""
    completed = np.isfinite(results.values[TOTAL_ROLL])
    if not completed.any():
        return "No trial completed, so there are no figures of roll."
    roll = results.values[TOTAL_ROLL][completed]
    reversals = results.values[REVERSALS][completed]
    return (
        f"On average, a completed trial rolls through {figure(roll.mean())}° in all, and reverses "
        f"{reversals.mean():.1f} times."
    )
