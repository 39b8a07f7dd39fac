"""Checks on the parts of a table that was built by hand, with errors that name the part.

The flight runtime validates the bytes as well, but it can only name the kind of fault.
"""

from collections.abc import Mapping
from numbers import Integral, Real
from types import EllipsisType
from typing import Any, TypeAlias

import numpy as np

from ..common import InputError
from ..container import Definition, ProgressRule, Quantity, RollWay, TargetKind
from ._front_end import BankFrontEnd
from ._plan import Plan
from ._progress import MAX_HINGES, MAX_MEMORIES, ProgressTerms

Shape: TypeAlias = tuple[int | EllipsisType, ...]
"""An array's shape, with `...` for an axis of any length."""

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
_UNIT_TOLERANCE = 1e-6


def flight_shapes(n: int, m: int, steps: int) -> dict[str, Shape]:
    """Those of the arrays that a table and a plan both have."""
    return {
        "times": (steps + 1,),
        "nominal_states": (steps + 1, n),
        "nominal_controls": (steps, m),
        "limits": (2, m),
        "entry_state": (n,),
    }


def check_shape(name: str, value: Any, shape: Shape) -> None:
    """`name` is the part of the table that `value` is."""
    try:
        found = np.asarray(value, dtype=float).shape
    except (TypeError, ValueError):
        raise InputError(f"the table's {name} must be an array of numbers") from None
    fits = len(found) == len(shape) and all(
        wanted in (length, ...) for length, wanted in zip(found, shape, strict=True)
    )
    _require(fits, name, f"have shape {shape}, not {found}")


def check_progress(terms: ProgressTerms, n: int, m: int, steps: int) -> None:
    """For n measurements and m outputs."""
    _check_type("progress", terms, ProgressTerms)
    _check_rule(terms.rule, n)
    _check_whole("progress.history", terms.history, 0, steps - 1)
    check_shape("progress.hinge_offsets", terms.hinge_offsets, (steps, ...))
    hinges = np.shape(terms.hinge_offsets)[1]
    _require(hinges <= MAX_HINGES, "progress", f"have at most {MAX_HINGES} hinges, not {hinges}")
    _check_whole("progress.memory_state", terms.memory_state, 0, n - 1)
    check_shape("progress.memory_gains", terms.memory_gains, (steps, m, ...))
    memories = np.shape(terms.memory_gains)[2]
    _require(memories <= MAX_MEMORIES, "progress", f"have at most {MAX_MEMORIES} memories")
    if (terms.ranges is None) != (terms.plausible is None):
        raise InputError("the table's progress must have both ranges and plausible, or neither")

    shapes: dict[str, Shape] = {
        "memory_gains": (steps, m, memories),
        "hinge_offsets": (steps, hinges),
        "hinge_slopes": (steps, hinges, memories + (terms.history + 1) * n),
        "hinge_weights": (steps, m, hinges),
    }
    bounds: dict[str, Shape] = {"ranges": (steps, n, 2), "plausible": (n, 2)}
    for part, shape in (shapes if terms.ranges is None else shapes | bounds).items():
        name = f"progress.{part}"
        values = getattr(terms, part)
        check_shape(name, values, shape)
        _require(np.all(np.abs(values) <= _LARGEST_SINGLE), name, "be finite in single precision")
        if part in bounds:
            _require(np.all(np.diff(values) >= 0), name, "have the lower bound of each pair first")


def _check_rule(rule: ProgressRule, n: int) -> None:
    _check_type("progress.rule", rule, ProgressRule)
    for part, value in rule._asdict().items():
        _check_number(f"progress.rule.{part}", value)
    _require(rule.period > 0, "progress.rule.period", "be positive")
    _check_whole("progress.rule.start_state", rule.start_state, -1, n - 1)
    _check_whole("progress.rule.state", rule.state, 0, n - 1)


def check_plan(plan: Plan) -> None:
    """Its limits may be infinite."""
    _check_type("plan", plan, Plan)
    for part in ("states", "controls"):
        units = getattr(plan, part)
        is_text = isinstance(units, Mapping) and all(
            isinstance(text, str) for pair in units.items() for text in pair
        )
        _require(is_text and units, f"plan.{part}", "give the unit of at least one name")
    check_shape("plan.times", plan.times, (...,))
    steps = len(plan.times) - 1
    _require(steps > 0 and np.all(np.diff(plan.times) > 0), "plan.times", "be two or more, rising")
    for part, shape in flight_shapes(len(plan.states), len(plan.controls), steps).items():
        check_shape(f"plan.{part}", getattr(plan, part), shape)
        if part != "limits":
            _require(np.isfinite(getattr(plan, part)).all(), f"plan.{part}", "be finite")
    lower, upper = np.asarray(plan.limits)
    _require(np.all(lower <= upper), "plan.limits", "have the lower ones first")


def check_front_end(front: BankFrontEnd, n: int) -> None:
    """For n measurements."""
    _check_type("front_end", front, BankFrontEnd)
    for part in ("rotation", "j2"):
        _check_number(f"front_end.{part}", getattr(front, part))
    for part in ("mu", "equatorial_radius", "polar_radius", "least_drag"):
        _check_number(f"front_end.{part}", getattr(front, part))
        _require(getattr(front, part) > 0, f"front_end.{part}", "be positive")
    for part in ("entry_position", "entry_velocity", "target"):
        check_shape(f"front_end.{part}", getattr(front, part), (3,))
        _require(np.isfinite(getattr(front, part)).all(), f"front_end.{part}", "be finite")
    has_heading = np.any(np.cross(front.entry_position, front.entry_velocity))
    _require(has_heading, "front_end.entry_velocity", "have a part across entry_position")
    is_unit = abs(np.linalg.norm(front.target) - 1) <= _UNIT_TOLERANCE
    _require(is_unit, "front_end.target", "have length 1")
    _check_whole("front_end.target_kind", front.target_kind, 0, max(TargetKind))
    _check_whole("front_end.roll_way", front.roll_way, 0, max(RollWay))

    has_one_each = np.iterable(front.measurements) and len(front.measurements) == n
    _require(has_one_each, "front_end.measurements", f"be {n}, one for each state")
    for index, definition in enumerate(front.measurements):
        name = f"front_end.measurements[{index}]"
        _check_type(name, definition, Definition)
        _check_whole(f"{name}.quantity", definition.quantity, 0, max(Quantity))
        _check_number(f"{name}.reference", definition.reference)
        _check_number(f"{name}.scale", definition.scale)
        _require(definition.scale >= 0, f"{name}.scale", "be positive or 0")


def _require(holds: object, name: str, what: str) -> None:
    if not holds:
        raise InputError(f"the table's {name} must {what}")


def _check_type(name: str, value: object, kind: type) -> None:
    _require(isinstance(value, kind), name, f"be a {kind.__name__}, not {type(value).__name__}")


def _check_number(name: str, value: Any) -> None:
    is_finite = isinstance(value, Real) and np.isfinite(float(value))
    _require(is_finite, name, f"be a finite number, not {value!r}")


def _check_whole(name: str, value: Any, least: int, most: int) -> None:
    is_good = isinstance(value, Integral) and least <= int(value) <= most
    _require(is_good, name, f"be a whole number from {least} to {most:d}, not {value!r}")
