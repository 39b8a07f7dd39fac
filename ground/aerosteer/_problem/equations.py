"""A problem's functions as expressions."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from .._errors import InputError
from .._symbolic import Expr, Vector, expressions, inputs
from ..fields import Field
from .rig import Rig
from .terms import Function


class Equations:
    """Symbols for x, u and psi, with a chosen stand-in for the random part of each field.

    `perturbation(i, z)` gives that part for field i at z: an input in linearisation, a look-up
    in the trial's own realisation in simulation. Under a rig, `x` is the plant's state, and
    `seen` is the problem's.
    """

    def __init__(
        self,
        states: Iterable[str],
        controls: Iterable[str],
        fields: Mapping[str, Field],
        perturbation: Callable[[int, list[Expr]], Any],
        rig: Rig | None = None,
    ) -> None:
        self._names, self._rig = (tuple(states), tuple(controls), tuple(fields)), rig
        self.x = inputs("x", len(rig.states if rig else self._names[0]))
        self.u = inputs("u", len(self._names[1]))
        self.seen = (
            expressions("the view", rig.view, Vector.named(rig.states, self.x)) if rig else self.x
        )
        self.locations: list[list[Expr]] = []
        self.psi: list[Expr] = []
        for i, (name, field) in enumerate(fields.items()):
            state = Vector.named(self._names[0], self.seen)
            z = expressions(f"the coordinates of field {name!r}", field.over, state)
            mean = expressions(f"the mean of field {name!r}", field._mean, z)
            if len(mean) != 1 or not z:
                raise InputError(f"field {name!r} needs coordinates, and one number as its mean")
            (random,) = expressions(f"the kernel of field {name!r}", partial(perturbation, i), z)
            self.locations.append(z)
            self.psi.append(mean[0] + random)

    def trace(self, what: str, function: Function, count: int | None = None) -> list[Expr]:
        """The values of a problem's function, of which there must be `count` if that is given."""
        if self._rig and function in self._rig.counterparts:
            return self.of_plant(self._rig.counterparts[function])
        vectors = map(Vector.named, self._names, (self.seen, self.u, self.psi))
        values = expressions(what, function, *vectors)
        if not values or len(values) != (count or len(values)):
            raise InputError(f"{what} must return {count or 'some'} values, not {len(values)}")
        return values

    def of_plant(self, function: Callable[..., Any], *more: Expr) -> list[Expr]:
        """The values of one of the rig's functions."""
        assert self._rig
        vectors = map(
            Vector.named, (self._rig.states, *self._names[1:]), (self.x, self.u, self.psi)
        )
        return expressions("the plant", function, *vectors, *more)
