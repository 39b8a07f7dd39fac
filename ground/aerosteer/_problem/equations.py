"""A problem's functions as expressions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .._errors import InputError
from .._symbolic import Expr, Vector, expressions, inputs
from ..fields import Field
from .terms import Function


class Equations:
    """Symbols for x, u and psi, with a chosen stand-in for the random part of each field.

    `perturbation(i, z)` gives that part for field i at z: an input in linearisation, a look-up
    in the trial's own realisation in simulation.
    """

    def __init__(
        self,
        states: Iterable[str],
        controls: Iterable[str],
        fields: Mapping[str, Field],
        perturbation: Callable[[int, list[Expr]], Any],
    ) -> None:
        self._names = tuple(states), tuple(controls), tuple(fields)
        self.x = inputs("x", len(self._names[0]))
        self.u = inputs("u", len(self._names[1]))
        self.locations: list[list[Expr]] = []
        self.psi: list[Expr] = []
        for i, (name, field) in enumerate(fields.items()):
            state = Vector.named(self._names[0], self.x)
            z = expressions(f"the coordinates of field {name!r}", field.over, state)
            mean = expressions(f"the mean of field {name!r}", field._mean, z)
            if len(mean) != 1 or not z:
                raise InputError(f"field {name!r} needs coordinates, and one number as its mean")
            self.locations.append(z)
            self.psi += expressions(
                f"the kernel of field {name!r}",
                lambda *at: at[0] + perturbation(*at[1:]),
                mean[0],
                i,
                z,
            )

    def trace(self, what: str, function: Function, count: int | None = None) -> list[Expr]:
        """The values of a user's function, of which there must be `count` if that is given."""
        vectors = map(Vector.named, self._names, (self.x, self.u, self.psi))
        values = expressions(what, function, *vectors)
        if not values or len(values) != (count or len(values)):
            raise InputError(f"{what} must return {count or 'some'} values, not {len(values)}")
        return values
