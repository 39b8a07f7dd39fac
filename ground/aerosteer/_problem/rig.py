"""A truth with more in it than the problem that guidance was designed on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .terms import Function


@dataclass(frozen=True, eq=False, kw_only=True)
class Rig:
    """A fuller plant, with its own states, behind a problem's states and controls.

    The problem's fields, events, costs and constraints see the plant through `view`, unless
    `counterparts` has a better function for them.
    """

    states: tuple[str, ...]
    dynamics: Function
    launch: Callable[[Any, Any], Any]
    """(the problem's initial state, psi) → the plant's."""
    view: Callable[[Any], Any]
    """The plant's state → the problem's."""
    counterparts: Mapping[Function, Function] = field(default_factory=dict)
    period: float
    """Guidance runs at each knot, and at least this often between them."""
    respond: Callable[[Any, Any, Any, Any, Any], Any]
    """(x, u, psi, sign of bank, time to the next run) → x after guidance has run."""
    lateral_error: Function
    """What the lateral corridor bounds."""
    lateral_sigma: tuple[float, float] = (0.0, 0.0)
    """Its white and bias navigation errors."""
    lateral_miss: Function
    """The lateral part of the cost, at the end; not negative."""
    held_miss: int
    """The state that, if it is not negative, the costs take in place of `lateral_miss`."""
