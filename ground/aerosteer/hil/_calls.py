"""The two ways to call guidance, on a flight computer or in this process."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeAlias

from aerosteer_flight import BankGuidance, Guidance, Status, Table

from ._computer import Answer, BankAnswer, StepReply

NAVIGATION_NUMBERS = 9


class Computer(Protocol):
    """Whatever runs guidance: a `FlightComputer`, or `InProcess`."""

    def reset(self) -> None: ...

    def step(self, t: float, x: Sequence[float], lateral_error: float) -> StepReply: ...

    def bank_step(self, t: float, vectors: Sequence[float]) -> StepReply: ...


class StateCall(NamedTuple):
    """The inputs of `agt_update` and `agt_bank_sign`, which go in a STATE message."""

    t: float
    x: Sequence[float]
    lateral_error: float

    def lost(self) -> "StateCall":
        """The same call during an outage of navigation."""
        return StateCall(self.t, [math.nan] * len(self.x), math.nan)

    def made_on(self, computer: Computer) -> StepReply:
        return computer.step(self.t, self.x, self.lateral_error)


class NavigationCall(NamedTuple):
    """The inputs of `agt_bank_update`, which go in a NAVIGATION message."""

    t: float
    vectors: Sequence[float]
    """The position, the velocity and the sensed acceleration, in nine numbers."""

    def lost(self) -> "NavigationCall":
        """The same call during an outage of navigation."""
        return NavigationCall(self.t, [math.nan] * NAVIGATION_NUMBERS)

    def made_on(self, computer: Computer) -> StepReply:
        return computer.bank_step(self.t, self.vectors)


Call: TypeAlias = StateCall | NavigationCall


class InProcess:
    """The answers that a flight computer must give, from the runtime in this process.

    A flight makes only one kind of call. The replies have no demands.
    """

    def __init__(self, table: Table, uses_front_end: bool) -> None:
        self._guidance = BankGuidance(table) if uses_front_end else Guidance(table)

    def reset(self) -> None:
        self._guidance.reset()

    def step(self, t: float, x: Sequence[float], lateral_error: float) -> StepReply:
        assert isinstance(self._guidance, Guidance)
        command = self._guidance.update(t, x)
        is_trusted = command.status not in (Status.BAD_TIME, Status.IMPLAUSIBLE)
        sign = self._guidance.bank_sign(x if is_trusted else None, lateral_error)
        return StepReply(Answer(command.status, sign, command.u), (), self._guidance.flags)

    def bank_step(self, t: float, vectors: Sequence[float]) -> StepReply:
        assert isinstance(self._guidance, BankGuidance)
        command = self._guidance.update(
            t, position=vectors[0:3], velocity=vectors[3:6], acceleration=vectors[6:9]
        )
        return StepReply(BankAnswer(command.status, command.flags, command.bank), demand=())
