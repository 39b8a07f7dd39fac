"""A guidance law in Python, called from the compiled closed loop."""

import ctypes
from collections.abc import Callable

import numpy as np

from .._types import Array
from ._engine import Law

_NUMBERS = ctypes.POINTER(ctypes.c_double)
_UPDATE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_double, _NUMBERS, _NUMBERS)
_RESET = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class PythonLaw:
    """`update(lane, t, x)` gives the command and the demand; `reset(lane)` starts a trial.

    An exception cannot cross the compiled loop, so it is kept for `check` to raise.
    """

    def __init__(
        self,
        update: Callable[[int, float, list[float]], tuple[Array, Array]],
        reset: Callable[[int], None],
        lanes: int,
        n: int,
        m: int,
    ) -> None:
        self._error: BaseException | None = None
        memory = np.zeros((lanes, m))

        def step(lane: int, t: float, x: list[float], u: list[float]) -> None:
            for i in range(m):
                u[i] = np.nan  # which soon ends the trial, if the law has failed
            if self._error is None:
                try:
                    command, memory[lane] = update(lane, t, x[:n])
                    for i in range(m):
                        u[i] = command[i]
                except BaseException as error:
                    self._error = error

        def start(lane: int) -> None:
            if self._error is None:
                try:
                    reset(lane)
                except BaseException as error:
                    self._error = error

        self._callbacks = _UPDATE(step), _RESET(start)
        first, second = (ctypes.cast(f, ctypes.c_void_p).value or 0 for f in self._callbacks)
        self.law = Law(first, second, np.arange(lanes), memory, 0)

    def check(self) -> None:
        if self._error is not None:
            raise self._error
