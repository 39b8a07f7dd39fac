"""Where a table holds, over a grid of errors in the mean density and in the entry angle.

Each point is what the keys under `offsets` would give. Those keys are compiled into the equations,
so here the trials' draws are moved instead, and the equations are compiled once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..environment import DENSITY_BIAS
from ..missions import Case
from ..numerics import in_threads
from ..sim import Results
from ..sim.internal import Simulator, draws_of, objective_of, results_of, run_of

ENVELOPE_LEVEL = 0.9
"""Of the objective: the highest percentile that a point's few trials can give."""

_MUCH_WORSE = 3.0  # times the objective with no offset
_MOST_TRIALS = 64  # at each point
_EACH_SIDE = 3  # points, on either side of no offset
_DENSITY_STEPS_PERCENT = (5.0, 10.0, 20.0)
_ANGLE_STEPS_DEG = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_ANGLE = "flight_path_angle"
_NEXT_TO_NO_BIAS_PERCENT = 1e-9


@dataclass(frozen=True, eq=False)
class Envelope:
    """The same trials, with all of the scenario's dispersions, at each pair of offsets."""

    densities_percent: list[float]
    angles_deg: list[float]
    """From the angle that the scenario flies; negative is steeper."""
    points: list[list[Results]]
    """A row for each angle, and in it one for each density."""


def envelope(case: Case, flown: Results, threads: int | None = None) -> Envelope | None:
    """For the table that has `flown` in `case`. None for a mission without an atmosphere."""
    if case.profiles is None:
        return None
    flights = _OffsetFlights(case, flown)
    usual = high_objective(flights.at(0)(0))

    def is_good(point: Results) -> bool:
        """Without a requirement, a pass says nothing of the objective."""
        is_limited = point.requirement is not None
        return point.passed and (is_limited or high_objective(point) <= _MUCH_WORSE * usual)

    density_step = _step(_DENSITY_STEPS_PERCENT, lambda percent: is_good(flights.at(0)(percent)))
    angle_step = _step(_ANGLE_STEPS_DEG, lambda degrees: is_good(flights.at(degrees)(0)))
    multiples = range(-_EACH_SIDE, _EACH_SIDE + 1)
    densities = [multiple * density_step for multiple in multiples]
    angles = [multiple * angle_step for multiple in multiples]
    points = [list(in_threads(flights.at(angle), densities, threads)) for angle in angles]
    return Envelope(densities, angles, points)


def high_objective(point: Results) -> float:
    """The objective's percentile at `ENVELOPE_LEVEL`."""
    return point.percentile(objective_of(point), ENVELOPE_LEVEL).value


def _step(steps: Sequence[float], holds: Callable[[float], bool]) -> float:
    """The smallest of the steps whose grid reaches past where the table holds, on both sides."""
    if not holds(0.0):
        return steps[len(steps) // 2]  # there is no edge to find, so look a moderate way
    for step in steps[:-1]:
        if not (holds(-_EACH_SIDE * step) or holds(_EACH_SIDE * step)):
            return step
    return steps[-1]


class _OffsetFlights:
    """Flies the first trials again, at any offsets."""

    def __init__(self, case: Case, flown: Results) -> None:
        simulator = run_of(flown).simulator
        if DENSITY_BIAS not in simulator.dispersions.samplers:  # there must be a draw to move
            biased = case.changed({"dispersions.density_bias_percent": _NEXT_TO_NO_BIAS_PERCENT})
            simulator = Simulator(biased.truth(simulator.table), simulator.table)
        self._unmoved = simulator
        self._seed = flown.seed
        self._trials = min(flown.trials, _MOST_TRIALS)
        self._draws = draws_of(simulator, flown.seed, range(self._trials))
        self._mean_bias = 1 + case.settings.model_dump()["offsets"]["density_percent"] / 100
        samplers = simulator.dispersions.samplers
        before = list(samplers)[: list(samplers).index(DENSITY_BIAS)]
        self._bias_column = sum(samplers[name].size for name in before)

    def at(self, angle_deg: float) -> Callable[[float], Results]:
        """What flies the trials at this offset of the angle, given one of the density, %."""
        simulator = self._unmoved
        if angle_deg:
            entry = simulator.entry.copy()
            entry[list(simulator.truth.problem.states).index(_ANGLE)] += np.radians(angle_deg)
            simulator = simulator.with_entry(entry)
        return partial(self._fly, simulator)

    def _fly(self, simulator: Simulator, density_percent: float) -> Results:
        shift = simulator.entry - self._unmoved.entry
        fields = self._draws.fields.copy()
        bias = self._mean_bias + fields[:, self._bias_column]
        fields[:, self._bias_column] += bias * density_percent / 100
        draws = self._draws._replace(start=self._draws.start + shift[:, None], fields=fields)
        return results_of(simulator, self._seed, draws, self._trials)
