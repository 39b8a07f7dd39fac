"""When each command of a paced run reaches the vehicle."""

import numpy as np

from ..sim.internal import Schedule

_ROUNDING_S = 1e-9


class Delivery:
    """Moves late commands to later integration steps, in a schedule that is being flown.

    The schedule is changed in place, and only from the present on. Until a late command arrives,
    the vehicle goes on with the one before it.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._usual_steps = np.flatnonzero(schedule.acts_on >= 0)
        self._steps = self._usual_steps.copy()  # at which each cycle's commands take effect

    def reset(self) -> None:
        """Begin a flight, with every command on time."""
        self._steps = self._usual_steps.copy()
        self._write_schedule()

    def postpone(self, cycle: int, arrival: float) -> None:
        """Have a cycle's commands take effect no earlier than `arrival` seconds of flight.

        The first cycle's are in place when the flight starts, as there are none before them.
        """
        if not 0 < cycle < len(self._steps):
            return
        step = int(np.searchsorted(self._schedule.times, arrival - _ROUNDING_S))
        self._steps[cycle] = max(step, self._steps[cycle])
        self._write_schedule()

    def _write_schedule(self) -> None:
        schedule = self._schedule
        times = schedule.times
        marks = np.union1d(self._usual_steps, self._steps[self._steps < len(times) - 1])
        arrivals = self._steps[: schedule.calls]
        own_or_newer_arrives = np.minimum.accumulate(arrivals[::-1])[::-1]
        newest = np.searchsorted(own_or_newer_arrives, marks, side="right") - 1
        schedule.acts_on[:] = -1
        schedule.acts_on[marks] = newest
        schedule.cycle_length[:] = 0
        schedule.cycle_length[marks] = np.diff(times[marks], append=times[-1])
