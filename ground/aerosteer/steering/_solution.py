"""What a design returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..common import DesignError
from ..table import GuidanceTable

_MOST_LINES = 12  # of shortfalls in an error's message
_LINES_IF_MORE = 10


@dataclass(frozen=True, eq=False)
class Iterate:
    """One convex subproblem and the step that it proposed."""

    table: GuidanceTable | None
    """The proposed law, unchecked; None if the step has no finite nominal flight."""
    cost: float
    """The subproblem's optimum."""
    violation: float
    """The worst constraint on the nonlinear result, in units of that constraint's scale."""
    accepted: bool
    """Whether the iteration went on from this step."""
    trust: float
    """The trust region, as a multiple of its first size."""
    solver: str
    """The name of the solver that solved the subproblem."""


class Score(NamedTuple):
    """A table on the validation trials. Lower is better, and `violation` comes first.

    The counts of failed trials, which rank before both, are in `Refined`.
    """

    violation: float
    """The sum of scaled shortfalls in the constraints and terminal conditions."""
    cost: float
    """The flown cost, with a percentile taken as a tail mean, plus a price on failed trials."""


@dataclass(frozen=True, eq=False)
class Refined:
    """What refinement did, as measured on its validation trials."""

    before: Score
    """Of the convex table."""
    after: Score
    """Of the returned table."""
    history: tuple[Score, ...]
    """The best score at the start and after each round, at the rounds' integration step."""
    failed_before: int = 0
    """How many validation trials failed under the convex table."""
    failed_after: int = 0
    """How many failed under the returned table; never more than `failed_before`."""
    trials: int = 0
    """The number of validation trials."""

    @property
    def rounds(self) -> int:
        """How many rounds were run."""
        return len(self.history) - 1


@dataclass(frozen=True, eq=False)
class Trained:
    """How a progress law's training went, on each step's new and ordinary trials."""

    steps: int
    at_steps: tuple[int, ...]
    """The ends of the spans of steps that the next two are for."""
    median_costs: tuple[float, ...]
    bad_costs: tuple[float, ...]
    """The 95th percentiles. A failed trial's cost is infinite."""
    resumed_at: int | None = None
    """The step at which it went on from a checkpoint, if it did."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A designed table, and how it was found."""

    table: GuidanceTable
    cost: float
    """J at the end of the convex stage, as the linear-Gaussian model predicts it. It is NaN if
    a progress law was trained without that stage."""
    converged: bool
    """Whether the convex stage ended with next to nothing left to gain."""
    history: tuple[Iterate, ...]
    """Each iteration of the convex stage, in order."""
    notes: tuple[str, ...] = ()
    """What the user should know about this design, such as that it was regularised."""
    refinement: Refined | None = None
    """None if the table was not refined."""
    training: Trained | None = None
    """For the progress law, in place of `refinement`."""

    def __repr__(self) -> str:
        return f"<Solution: a table of {len(bytes(self.table)):,} bytes>"

    def __str__(self) -> str:
        """The table's size, how each stage of the design ended, and the notes."""
        lines = [f"A table of {len(bytes(self.table)):,} bytes."]
        if self.history:
            state = "converged" if self.converged else "stopped"
            lines.append(f"The convex stage {state} after {self.iterations} iterations.")
        if refined := self.refinement:
            lines.append(
                f"Refinement, {refined.rounds} rounds: validation cost {refined.before.cost:.5g}, "
                f"then {refined.after.cost:.5g}."
            )
        if self.training:
            lines.append(f"Training took {self.training.steps:,} steps.")
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    @property
    def iterations(self) -> int:
        """How many iterations the convex stage took, with those whose step it refused."""
        return len(self.history)


class InfeasibleError(DesignError):
    """No law meets the constraints. `shortfalls` says by how much each is missed, in its units."""

    def __init__(self, reason: str, shortfalls: Mapping[str, float] | None = None) -> None:
        self.shortfalls = dict(shortfalls or {})
        lines = [f"  {name}: missed by {amount:.4g}" for name, amount in self.shortfalls.items()]
        if len(lines) > _MOST_LINES:
            left_out = len(lines) - _LINES_IF_MORE
            lines = [*lines[:_LINES_IF_MORE], f"  and {left_out} more"]
        super().__init__("\n".join([reason, *lines]))
