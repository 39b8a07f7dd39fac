"""The `plan` section: the nominal flight against time, for the ground's use alone."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common import InputError
from ..container import NO_LIMIT, pack_pairs, unpack_pairs
from ..numerics import Array

_COUNTS = struct.Struct("<4I")  # states, controls, steps, and zero
_MOST_STEPS = 1024
_MOST_NAMES = 48


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The flight that a table of the progress law makes with no errors, in its problem's terms.

    That law has its own measurements, outputs and knots. Simulation starts from this entry state,
    and reports at these times. The fields are as in `GuidanceTable`.
    """

    states: Mapping[str, str]
    controls: Mapping[str, str]
    times: Array
    nominal_states: Array
    nominal_controls: Array
    limits: Array
    entry_state: Array


def pack_plan(plan: Plan) -> bytes:
    """The section's payload."""
    counts = _COUNTS.pack(len(plan.states), len(plan.controls), len(plan.times) - 1, 0)
    limits = np.clip(plan.limits, -NO_LIMIT, NO_LIMIT)
    arrays = (plan.times, plan.nominal_states, plan.nominal_controls, limits, plan.entry_state)
    numbers = np.concatenate([np.ravel(array) for array in arrays]).astype("<f8")
    if len(plan.times) - 1 > _MOST_STEPS or len(plan.states) + len(plan.controls) > _MOST_NAMES:
        raise InputError(
            f"the table's plan must have at most {_MOST_STEPS} steps, and {_MOST_NAMES} states "
            "and controls in all"
        )
    return counts + numbers.tobytes() + pack_pairs(plan.states) + pack_pairs(plan.controls)


def unpack_plan(payload: bytes) -> Plan:
    """The flight runtime skips this section, so it is checked here."""
    malformed = InputError("the table's plan section is malformed")
    n, m, steps, _ = _COUNTS.unpack_from(payload.ljust(_COUNTS.size, b"\0"))
    sizes = [steps + 1, (steps + 1) * n, steps * m, 2 * m, n]
    end = _COUNTS.size + 8 * sum(sizes)
    is_possible = min(n, m, steps) > 0 and steps <= _MOST_STEPS and n + m <= _MOST_NAMES
    if not is_possible or end > len(payload) or payload[end:].count(0) != 2 * (n + m):
        raise malformed
    numbers = np.frombuffer(payload[_COUNTS.size : end], "<f8").astype(float)
    times, states, controls, limits, entry_state = np.split(numbers, np.cumsum(sizes[:-1]))
    names = unpack_pairs(payload[end:])
    has_distinct_names = len(dict(names[:n])) == n and len(dict(names[n:])) == m
    is_ordered = np.all(times[1:] > times[:-1]) and np.all(limits[:m] <= limits[m:])
    if not (has_distinct_names and is_ordered and np.isfinite(numbers).all()):
        raise malformed
    return Plan(
        states=dict(names[:n]),
        controls=dict(names[n:]),
        times=times,
        nominal_states=states.reshape(-1, n),
        nominal_controls=controls.reshape(-1, m),
        limits=without_bounds(limits.reshape(2, m)),
        entry_state=entry_state,
    )


def without_bounds(limits: Array) -> Array:
    """Limits as a file has them, with its mark for no limit made infinite."""
    return np.where(np.abs(limits) == NO_LIMIT, np.copysign(np.inf, limits), limits)
