"""A guidance law in Python, called from the compiled closed loop."""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._engine import Law

_NUMBERS, _LANE, _RESULT = ctypes.POINTER(ctypes.c_double), ctypes.c_int64, ctypes.c_int32
_UPDATE = ctypes.CFUNCTYPE(_RESULT, _LANE, ctypes.c_double, _NUMBERS, _NUMBERS)
_RESET = ctypes.CFUNCTYPE(_RESULT, _LANE)
_STEER = ctypes.CFUNCTYPE(_RESULT, _LANE, _NUMBERS, ctypes.c_double)


class PythonLaw:
    """`update(lane, t, sensed)` gives the command, the demand and the sign of bank.

    `reset(lane)` starts a trial. An exception cannot cross the compiled loop, so it is kept for
    `check` to raise.
    """

    def __init__(
        self,
        update: Callable[[int, float, list[float]], tuple[Sequence[float], Sequence[float], int]],
        reset: Callable[[int], None],
        lanes: int,
        sensed: int,
        m: int,
    ) -> None:
        self._error: BaseException | None = None
        memory, signs = np.zeros((lanes, m)), [0] * lanes

        def guarded(function: Callable[..., None], *arguments: Any) -> int:
            try:
                if self._error is None:
                    function(*arguments)
            except BaseException as error:
                self._error = error
            return 0

        def step(lane: int, t: float, x: list[float], u: list[float]) -> None:
            command, memory[lane], signs[lane] = update(lane, t, x[:sensed])
            for i in range(m):
                u[i] = command[i]

        def on_update(lane: int, t: float, x: list[float], u: list[float]) -> int:
            for i in range(m):
                u[i] = math.nan  # which soon ends the trial, if the law has failed
            return guarded(step, lane, t, x, u)

        self._callbacks = (
            _UPDATE(on_update),
            _RESET(lambda lane: guarded(reset, lane)),
            _STEER(lambda lane, x, error: signs[lane]),
            _RESET(lambda lane: 0),
        )
        run, start, steer, idle = (
            ctypes.cast(f, ctypes.c_void_p).value or 0 for f in self._callbacks
        )
        self.law = Law(run, start, np.arange(lanes), memory, 0, steer, idle, np.arange(lanes))

    def check(self) -> None:
        if self._error is not None:
            raise self._error
