"""What `aerosteer inspect --json` prints. It is read from a table's bytes, without numpy."""

import hashlib
from collections.abc import Sequence
from typing import Any

from aerosteer_flight import Table

from ..container import (
    FORMAT_VERSION,
    NO_LIMIT,
    ROWS_HEAD,
    unpack,
    unpack_front_end,
    unpack_pairs,
    unpack_rows,
    unpack_rule,
)

_Rows = Sequence[Sequence[float]]


def facts_of(table: Table) -> dict[str, Any]:
    """A part that the table lacks is None. For the progress law, `times_s` is of the progress."""
    data = bytes(table)
    states, controls, steps, sections = unpack(data)
    names_and_units = unpack_pairs(sections[b"NAME"])
    names = [name for name, _ in names_and_units[:states]]
    is_progress_law = b"ROWS" in sections
    has_front_end = b"bank" in sections and (is_progress_law or b"latl" in sections)
    if is_progress_law:
        gains_by_step = _progress_gains(sections[b"ROWS"], states, controls, steps)
    else:
        gains_by_step = _paper_gains(sections[b"GAIN"], states, controls, steps)
    lower, upper = unpack_rows(sections[b"ULIM"], controls)
    (entry_state,) = unpack_rows(sections[b"ENTR"], states)
    return {
        "format_version": FORMAT_VERSION,
        "table_bytes": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "law": "progress" if is_progress_law else "paper",
        "steps": steps,
        "gains": states * sum(map(len, gains_by_step)),
        "provenance": dict(unpack_pairs(sections[b"PROV"])),
        "states": dict(names_and_units[:states]),
        "controls": dict(names_and_units[states:]),
        "control_limits": [
            [_limit_or_none(least), _limit_or_none(most)]
            for least, most in zip(lower, upper, strict=True)
        ],
        "entry_state": entry_state,
        **_front_end_facts(sections[b"bank"] if has_front_end else None, names),
        "progress": _progress_facts(sections, names) if is_progress_law else None,
        "times_s": table.times,
        "nominal_states": table.nominal_states,
        "nominal_controls": unpack_rows(sections[b"VNOM"], controls),
        "largest_gains": [_largest_by_state(rows) for rows in gains_by_step],
    }


def _limit_or_none(limit: float) -> float | None:
    return limit if abs(limit) < NO_LIMIT else None


def _largest_by_state(rows: _Rows) -> list[float]:
    return [max(map(abs, gains)) for gains in zip(*rows, strict=True)]


def _paper_gains(payload: bytes, states: int, controls: int, steps: int) -> list[_Rows]:
    """For each step: a row of gains on the states, for each control and each sample so far."""
    rows = unpack_rows(payload, states)
    by_step: list[_Rows] = []
    start = 0
    for step in range(steps):
        stop = start + controls * (step + 1)
        by_step.append(rows[start:stop])
        start = stop
    return by_step


def _progress_gains(payload: bytes, states: int, controls: int, steps: int) -> list[_Rows]:
    """The same for the linear part of the progress law, which keeps only some samples."""
    history, _, memories, _ = ROWS_HEAD.unpack_from(payload)
    step_bytes = (len(payload) - ROWS_HEAD.size) // steps
    memory_bytes = 4 * memories
    output_bytes = memory_bytes + 4 * (history + 1) * states
    by_step: list[_Rows] = []
    for start in range(ROWS_HEAD.size, len(payload), step_bytes):
        outputs = range(start, start + controls * output_bytes, output_bytes)
        gains = b"".join(payload[at + memory_bytes : at + output_bytes] for at in outputs)
        by_step.append(unpack_rows(gains, states, single=True))
    return by_step


def _progress_facts(sections: dict[bytes, bytes], names: Sequence[str]) -> dict[str, Any]:
    rule = unpack_rule(sections[b"PROG"])
    history, hinges, memories, memory_state = ROWS_HEAD.unpack_from(sections[b"ROWS"])
    start = None
    if rule.start_state >= 0:
        start = {"measurement": names[rule.start_state], "threshold": rule.start_threshold}
    return {
        "period_s": rule.period,
        "start": start,
        "clock_weight": rule.clock_weight,
        "measurement": names[rule.state],
        "weight": rule.weight,
        "reference": rule.reference,
        "history": history,
        "memories": memories,
        "remembered": names[memory_state] if memories else None,
        "hinges": hinges,
    }


def _front_end_facts(payload: bytes | None, names: Sequence[str]) -> dict[str, Any]:
    if payload is None:
        return {"entry": None, "front_end": None}
    front = unpack_front_end(payload)
    measurements = {
        name: {**definition._asdict(), "quantity": definition.quantity.name.lower()}
        for name, definition in zip(names, front.measurements, strict=True)
    }
    return {
        "entry": {"position_m": front.entry_position, "velocity_m_s": front.entry_velocity},
        "front_end": {
            "mu_m3_s2": front.mu,
            "equatorial_radius_m": front.equatorial_radius,
            "polar_radius_m": front.polar_radius,
            "rotation_rad_s": front.rotation,
            "j2": front.j2,
            "target_kind": front.target_kind.name.lower(),
            "target": front.target,
            "roll_way": front.roll_way.name.lower().replace("_", "-"),
            "least_drag_m_s2": front.least_drag,
            "measurements": measurements,
        },
    }
