"""The law that the simulator calls when the commands come from a flight computer."""

import math
import time
from dataclasses import dataclass

import numpy as np

from ..numerics import positive
from ..sim.internal import Decision, Simulator
from ..vehicle import LATERAL_ERROR
from ._calls import Call, InProcess, NavigationCall, StateCall
from ._computer import Answer, BankAnswer, FlightComputer, StepReply
from ._delivery import Delivery
from ._faults import TRIAL_FAULTS, Faults
from ._log import Log
from ._results import HilResults

_COSINE_ROUNDING = 1e-12  # allowed between a commanded cosine and the cosine of its bank


@dataclass(frozen=True)
class Pacing:
    """Send each sample at its time on the clock, instead of as soon as possible."""

    speed: float = 1.0
    """Seconds of flight in one second."""
    deadline: float = 0.1
    """Seconds on the clock from a sample's time to its command. A later one is counted, and
    reaches the vehicle as late as it came."""

    def __post_init__(self) -> None:
        positive("the speed", self.speed)
        positive("the deadline", self.deadline)


class RemoteLaw:
    """Stands between the simulator and the link: injects faults, keeps time, checks and logs.

    It flies one trial at a time, so it ignores the simulator's `lane`.
    """

    def __init__(
        self,
        computer: FlightComputer,
        simulator: Simulator,
        faults: Faults,
        pacing: Pacing | None,
        log: Log | None,
    ) -> None:
        table = simulator.table
        channels = simulator.truth.channels
        self.counts = HilResults(missed_deadlines=0 if pacing else None)
        self._computer = computer
        self._table = table
        self._plan_times = simulator.plan.times  # a progress law's own knots are not times
        self._table_bits = 8 * len(bytes(table))
        self._faults = faults
        self._pacing = pacing
        self._call_times = simulator.schedule.times[simulator.schedule.call_steps]
        self._delivery = Delivery(simulator.schedule)
        self._log = log
        self._lateral_channel = channels.index(LATERAL_ERROR) if LATERAL_ERROR in channels else None
        self._uses_front_end = simulator.truth.front_end is not None
        self._is_planar = len(simulator.equations.commands) == 1
        self._reference = InProcess(table.for_flight(), self._uses_front_end)

    def prepare(self, trial: int, seed: int) -> None:
        """Draw which of the faults of a whole trial happen in this one, and when."""
        self._random = np.random.default_rng([seed, trial])
        command_times = self._plan_times[:-1]
        self._fault_times: dict[str, float] = {}
        for name in TRIAL_FAULTS:
            if self._random.random() < getattr(self._faults, name):
                self._fault_times[name] = self._random.uniform(command_times[0], command_times[-1])
        if self._log:
            self._log.start(trial)

    def reset(self, lane: int) -> None:
        """Begin a flight."""
        self._computer.reset()
        self._reference.reset()
        if self._pacing:
            self._delivery.reset()
        self._cycle = 0
        self._clock_at_start = time.monotonic()

    def update(self, lane: int, t: float, sensed: list[float]) -> Decision:
        """The flight computer's commands at `t` seconds."""
        call = self._call(t, sensed)
        self._inject_due_faults(t)
        if self._random.random() < self._faults.outage:
            call = call.lost()
            self.counts.injected["outage"] += 1

        reply = self._paced_step(call)
        self._cycle += 1
        self._count(reply, expected=call.made_on(self._reference))
        if self._log:
            self._log.step(call, reply.answer)
        return self._decision(reply)

    def _call(self, t: float, sensed: list[float]) -> Call:
        if self._uses_front_end:
            return NavigationCall(t, sensed)
        x = sensed[: len(self._table.states)]
        lateral_error = 0.0 if self._lateral_channel is None else sensed[self._lateral_channel]
        return StateCall(t, x, lateral_error)

    def _decision(self, reply: StepReply) -> Decision:
        """For the plant: the controls and then, out of a plane, the bank or its sign."""
        answer = reply.answer
        if isinstance(answer, Answer):
            sign = [] if self._lateral_channel is None else [answer.sign]
            return Decision([*answer.u, *sign], reply.demand)
        cosine = math.cos(answer.bank) if math.isfinite(answer.bank) else math.nan
        commands = [cosine] if self._is_planar else [cosine, answer.bank]
        law_gives_cosine = len(reply.demand) == 1
        return Decision(commands, reply.demand if law_gives_cosine else [cosine])

    def _inject_due_faults(self, t: float) -> None:
        due = [name for name, fault_time in self._fault_times.items() if fault_time <= t]
        for name in due:
            del self._fault_times[name]
            self.counts.injected[name] += 1
            if name == "reset":
                self._computer.reboot()
            else:
                self._computer.flip_bit(int(self._random.integers(self._table_bits)))

    def _paced_step(self, call: Call) -> StepReply:
        """The computer's reply. A paced run first waits for the sample's time on the clock."""
        pacing = self._pacing
        if not pacing:
            return call.made_on(self._computer)
        start_time = self._call_times[0]
        flown_time = self._call_times[self._cycle] - start_time
        send_time = self._clock_at_start + flown_time / pacing.speed
        time.sleep(max(send_time - time.monotonic(), 0))
        reply = call.made_on(self._computer)
        reply_time = time.monotonic()
        if reply_time > send_time + pacing.deadline:
            self.counts.missed_deadlines = (self.counts.missed_deadlines or 0) + 1
            arrival = start_time + (reply_time - self._clock_at_start) * pacing.speed
            self._delivery.postpone(self._cycle, arrival)
        return reply

    def _count(self, reply: StepReply, expected: StepReply) -> None:
        """Count an answer, and whatever is wrong with it."""
        answer = reply.answer
        self.counts.steps += 1
        self.counts.statuses[answer.status.name] += 1
        has_other_flags = reply.flags is not None and reply.flags != expected.flags
        if has_other_flags or answer.bits() != expected.answer.bits():
            self.counts.mismatches += 1
        if not self._is_within_limits(answer):
            self.counts.outside_limits += 1

    def _is_within_limits(self, answer: Answer | BankAnswer) -> bool:
        """A law that gives the direction of lift may command any finite bank."""
        if isinstance(answer, Answer):
            lower, upper = self._table.limits
            return bool(np.all((lower <= answer.u) & (answer.u <= upper)))
        if not math.isfinite(answer.bank):
            return False
        if len(self._table.controls) > 1:
            return True
        least, most = np.clip(self._table.limits.ravel(), -1, 1)
        return bool(least - _COSINE_ROUNDING <= math.cos(answer.bank) <= most + _COSINE_ROUNDING)
