"""What a user may choose about the progress law, and about its training."""

import math
from dataclasses import dataclass

from ...common import InputError, PathLike
from ...numerics import positive
from ...table.internal import MAX_HINGES, MAX_MEMORIES
from ._loop import GROUP


def _check_ranges(what: str, values: object, ranges: dict[str, tuple[int, int]]) -> None:
    for name, (least, most) in ranges.items():
        value = getattr(values, name)
        if not isinstance(value, int) or not least <= value <= most:
            raise InputError(f"{what} {name} must be a whole number from {least} to {most:,}")


@dataclass(frozen=True, kw_only=True)
class Training:
    """How much work training may do."""

    steps: int = 2000
    """Each flies a batch of new trials, and moves the law once."""
    trials: int = 128
    """In a batch; a multiple of 16. The last steps fly twice as many."""
    seed: int = 0
    checkpoint: PathLike | None = None
    """If given, training keeps its state in a file whose name starts with this path, goes on from
    there after an interruption, and removes the file at its end. The table is the same."""

    def __post_init__(self) -> None:
        ranges = {"steps": (10, 1_000_000), "trials": (64, 2048), "seed": (0, 2**63)}
        _check_ranges("training's", self, ranges)
        if self.trials % GROUP:
            raise InputError(f"training's trials must be a multiple of {GROUP}")


@dataclass(frozen=True, kw_only=True)
class ProgressLaw:
    """The shape of a progress law for a `Problem`. Names are of its measurements, or its states."""

    period: float
    """The time between calls of the law."""
    rows: int = 16
    """Its knots. They are at even steps of progress along the convex stage's nominal flight."""
    history: int = 0
    """How many earlier knots' samples a row reads, besides the present one."""
    memory: tuple[str, int] | None = None
    """A measurement, and a number of knots. Every later row also reads it at those first knots."""
    hinges: int = 8
    """In each row. With none, the law is linear between its knots."""
    start: tuple[str, float] | None = None
    """The law starts when this measurement first reaches this value. By default, at time 0."""
    progress: str | None = None
    """A measurement that rises, or falls, all through a flight. By default, only time counts."""
    clock_share: float = 0.5
    """Time's share of the progress, beside that measurement."""

    def __post_init__(self) -> None:
        positive("the law's period", self.period)
        _check_ranges("the law's", self, {"rows": (3, 200), "hinges": (0, MAX_HINGES)})
        _check_ranges("the law's", self, {"history": (0, self.rows - 1)})
        most = min(MAX_MEMORIES, self.rows - 1)
        if self.memory is not None and self.memory[1] not in range(most + 1):
            raise InputError(f"the law's memory must be of 0 to {most} knots")
        if not 0 < self.clock_share <= 1:
            raise InputError("the law's clock_share must be over 0 and at most 1")
        if self.start is not None and not math.isfinite(self.start[1]):
            raise InputError("the law's start must be a name and a finite number")
