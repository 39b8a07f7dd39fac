"""The Monte Carlo's own trials, flown at the extremes of bank, to find those that no law can save.

Full lift up ends about as high and as far as a vehicle can, and full lift down as low and as near.
A target that is on the same side of both is out of reach. One that is between them is taken to be
within reach, though a real law, which cannot know the air ahead, may still miss it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numba
import numpy as np

from ...numerics import Array, Mask
from ...problem import AT_END, Navigation
from ...sim.internal import (
    BLOCK,
    Clock,
    CompiledLaw,
    Draws,
    Simulator,
    draws_of,
    pointer,
    records,
    reset_function,
    update_function,
)
from ...symbolic import Compiled, padded
from ...table import GuidanceTable
from ...vehicle import CONTROLS, PLANAR_STATES, SIGN_COMMAND
from .._reach import LimitedQuantity, Prospects
from ._guided import GuidedFlight
from ._sketches import patience

WIDER_CORRIDOR = (
    "a higher vehicle.lift_to_drag, or a smaller dispersions.entry_flight_path_angle_deg"
)
"""What to try if trials are out of reach on both sides."""

_FALLS = ("impact", "cannot exit")
_LEAVES = ("escape", "skip-out")
# A dive and then full lift up can end higher than lift up alone. These are the shares of the entry
# speed at which such flights pull up.
_PULL_UPS = (0.99, 0.95, 0.85, 0.7, 0.5)
_SPEED = list(PLANAR_STATES).index("speed")
_LANE = np.dtype([(name, np.float64) for name in ("demand", "cosine", "sign", "pull_up_speed")])


@update_function
def _update(context: int, t: float, channels: Any, commands: Any) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    if channels[_SPEED] < lane.pull_up_speed:
        lane.demand = 1.0
    commands[0] = lane.demand
    if lane.sign != 0:  # in a plane, there is no such command
        commands[SIGN_COMMAND] = lane.sign
    return 0


@reset_function
def _reset(context: int) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    lane.demand = lane.cosine
    return 0


@dataclass(frozen=True, eq=False)
class Ends:
    """How some flights ended. The last axis of each array is the flight."""

    outcomes: Any
    """An array of names: `completed`, or the cause of failure."""
    states: Array
    """The table's."""
    values: Mapping[str, Array]
    """Each metric, and each quantity that the mission follows; for a failed flight too."""

    @property
    def completed(self) -> Mask:
        return self.outcomes == "completed"

    @property
    def fell(self) -> Mask:
        return np.isin(self.outcomes, _FALLS)

    @property
    def left(self) -> Mask:
        return np.isin(self.outcomes, _LEAVES)


class Nearness(NamedTuple):
    """How some flights ended, by their mission's measure. NaN is for one that cannot be judged."""

    overshoot: Array
    """Positive beyond the target, and negative short of it."""
    objective: Array
    """Without its lateral part."""


class Extremes:
    """Flies fixed banks in the world that a table is judged in, from the mean state `entry`."""

    def __init__(self, guided: GuidedFlight, entry: Array) -> None:
        self._is_planar = guided.full is None
        self._entry_speed = entry[_SPEED]
        table = _blank_table(guided, entry)
        truth = guided.truth_for_other_laws(table)
        time_limit = patience(guided.world)
        exact = np.zeros(len(entry))
        # Each source of randomness has its own numbers, so the trials stay the same without these.
        truth = replace(
            truth,
            problem=replace(truth.problem, time_limit=time_limit),
            calls_until=time_limit,
            clock=Clock(),
            navigation=Navigation(exact, exact),
            navigated={},
            sensors={},
            lost_knots=(),
        )
        self._simulator = Simulator(truth, table)
        own = guided.full.quantities if guided.full else {}
        self._followed = list(own)
        self._follow = Compiled(self._simulator.equations.values(own)) if own else None

    def without_errors(self, banks: Array) -> Ends:
        """A flight at each steady bank, rad, with no reversal and nothing random."""
        draws = self._simulator.dispersions.quiet(len(padded(banks)))
        return self._fly(draws, len(banks), np.cos(banks), sign=np.where(banks < 0, -1, 1))

    def _fly(
        self, draws: Draws, count: int, cosine: Any, sign: Any = 1, pull_up_speed: float = 0.0
    ) -> Ends:
        """The first `count` trials, at a cosine of bank until they slow to `pull_up_speed`."""
        simulator = self._simulator
        sign = 0 if self._is_planar else sign
        law = {"cosine": cosine, "sign": sign, "pull_up_speed": pull_up_speed}
        lanes = records(_LANE, count, law)
        flights = simulator.fly(CompiledLaw(_update, _reset, lanes, lanes), draws)
        at_end = flights.signals[AT_END, :, :count]
        values = {name: at_end[rows].max(axis=0) for name, rows in simulator.goals.metrics.items()}
        if self._follow:
            followed = self._follow(flights.record.x, flights.record.u, draws=draws.fields)
            values.update(zip(self._followed, followed[:, :count], strict=True))
        outcomes = np.array(simulator.outcomes)[flights.outcome[:count]]
        return Ends(outcomes, at_end[: simulator.model.n], values)

    def prospects(
        self,
        seed: int,
        trials: Sequence[int],
        quantities: Sequence[LimitedQuantity],
        nearness: Callable[[Ends], Nearness],
    ) -> Prospects:
        """Of the reported trials with these indices."""
        limits = [each for each in quantities if each.limit is not None]
        parts = [
            self._prospects(seed, trials[first : first + BLOCK], limits, nearness)
            for first in range(0, len(trials), BLOCK)
        ]
        names = ("falls", "leaves", "short", "long", "least_objective")
        return Prospects(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names},
            breaks={m: np.concatenate([part.breaks[m] for part in parts]) for m in parts[0].breaks},
        )

    @np.errstate(all="ignore")
    def _prospects(
        self,
        seed: int,
        trials: Sequence[int],
        limits: Sequence[LimitedQuantity],
        nearness: Callable[[Ends], Nearness],
    ) -> Prospects:
        draws = draws_of(self._simulator, seed, trials)
        count = len(trials)
        up = self._fly(draws, count, 1.0)
        down = self._fly(draws, count, -1.0)

        def broken(ends: Ends) -> Mask:
            """Whether each flight fell, and then whether it broke each limit."""
            return np.array([ends.fell, *(q.is_broken_by(ends.values[q.metric]) for q in limits)])

        always = broken(up) & (broken(down) | ~down.completed)
        for share in _PULL_UPS:
            if always.any():
                dive = self._fly(draws, count, -1.0, pull_up_speed=share * self._entry_speed)
                always &= broken(dive) | dive.fell
        falls, *breaks = always
        leaves = down.left & up.left
        lost = falls | leaves
        highest = nearness(up)
        lowest = nearness(down)
        short = ~lost & (highest.overshoot < 0) & ~(lowest.overshoot > 0)
        long = ~lost & (lowest.overshoot > 0) & ~(highest.overshoot < 0)
        least = np.select([lost, short, long], [np.inf, highest.objective, lowest.objective], 0.0)
        return Prospects(
            falls=falls,
            leaves=leaves,
            short=short,
            long=long,
            least_objective=least,
            breaks={q.metric: mask & ~lost for q, mask in zip(limits, breaks, strict=True)},
        )


def _blank_table(guided: GuidedFlight, entry: Array) -> GuidanceTable:
    """It is never flown: a simulator takes the entry state and the knots from it."""
    settings = guided.world.settings
    fewest_knots = (settings.navigation.lost_knot or 0) + 2
    times = np.array(settings.guidance.knots_s or guided.period * np.arange(fewest_knots), float)
    steps = len(times) - 1
    return GuidanceTable(
        states=guided.planar.states,
        controls=CONTROLS,
        times=times,
        nominal_states=np.tile(entry, (steps + 1, 1)),
        nominal_controls=np.zeros((steps, 1)),
        gains=np.zeros((steps, steps * len(entry))),
        limits=np.array([[-1.0], [1.0]]),
        entry_state=entry,
    )
