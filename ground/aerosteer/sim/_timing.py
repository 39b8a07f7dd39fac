"""How long a law takes for each call, on the inputs that it met in flight."""

import time
from collections.abc import Callable

import numpy as np

from ..numerics import Array, Mask, compiled
from ..symbolic import WIDTH, call
from ._dispersions import Stream
from ._laws import Law, Runtime
from ._simulator import Simulator

_LONG_ENOUGH_S = 0.02


@compiled
def _replay(
    law: Law, times: Array, sensed: Array, called: Mask, commands: Array, repeats: int
) -> None:
    for _ in range(repeats):
        for lane in range(len(sensed)):
            context = law.contexts[lane]
            call(law.reset, (context,))
            for i in range(len(times)):
                if called[lane, i]:
                    channels = sensed[lane, i]
                    call(
                        law.update, (context, times[i], channels.ctypes.data, commands.ctypes.data)
                    )


def seconds_per_call(simulator: Simulator, law: Callable[[int], Runtime], seed: int) -> float:
    """The mean over the first few trials, for the law that `law(lanes)` makes."""
    runtime = law(WIDTH)
    draws = simulator.dispersions.block(seed, Stream.REPORT, 0).take(np.arange(WIDTH))
    record = simulator.fly(runtime, draws, history=True).record
    schedule = simulator.schedule
    steps = schedule.call_steps
    by_lane = np.ascontiguousarray(simulator.given(record, draws).transpose(2, 0, 1))
    times = schedule.times[steps]  # without the clock's errors
    called = times <= record.end_time[:, None]
    commands = np.empty(len(record.u))

    _replay(runtime.law, times, by_lane, called, commands, 0)  # so that compiling is not timed
    for repeats in (1, 10, 100, 1000):
        start = time.perf_counter()
        _replay(runtime.law, times, by_lane, called, commands, repeats)
        elapsed = time.perf_counter() - start
        if elapsed > _LONG_ENOUGH_S:
            break
    runtime.check()
    return elapsed / repeats / int(called.sum())
