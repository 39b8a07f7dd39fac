"""The flight front end, as the simulator calls it and as training differentiates it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numba
import numpy as np

from aerosteer_flight import Table
from aerosteer_flight.internal import BANK_UPDATE

from ..sim.internal import (
    CompiledLaw,
    FrontEnd,
    TableLaw,
    pointer,
    records,
    reset_function,
    update_function,
)
from ..symbolic import call
from ..table import GuidanceTable
from ..table.internal import TRACEABLE, Navigated

LIFT_DIRECTION = {"lift_up": "", "lift_left": ""}
"""The two outputs of a progress law in three dimensions. Only their direction counts."""

_VECTOR_BYTES = 24
_LANE = np.dtype(
    [
        ("bank", np.float64),  # this and the next are an agt_bank_command
        ("flags", np.int64),
        ("demand", np.float64),
        ("update", np.int64),  # the addresses of two functions of the C runtime,
        ("reset", np.int64),
        ("guidance", np.int64),  # of its state,
        ("cosine_demand", np.int64),  # and of the cosine that it asks for, if its law gives one
        ("commands", np.int64),
    ]
)


@update_function
def _update(context: int, t: float, vectors: Any, commands: Any) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    position = numba.carray(vectors, 9).ctypes.data
    velocity = position + _VECTOR_BYTES
    acceleration = velocity + _VECTOR_BYTES
    call(lane.update, (lane.guidance, t, position, velocity, acceleration, context))
    commands[0] = np.cos(lane.bank)
    if lane.commands > 1:
        commands[1] = lane.bank
    lane.demand = commands[0]
    if lane.cosine_demand:
        lane.demand = numba.carray(pointer(lane.cosine_demand), 1, np.float64)[0]
    return 0


@reset_function
def _reset(context: int) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    call(lane.reset, (lane.guidance,))
    return 0


def _runtime(table: Table, lanes: int, commands: int, gives_cosine: bool) -> CompiledLaw:
    """`agt_bank_update`, giving the cosine of bank and then, for a second command, the bank."""
    inner = TableLaw(table, lanes)
    demands = inner.law.memory[:, inner.law.demand_offset]
    values = {
        "update": BANK_UPDATE,
        "reset": inner.law.reset,
        "guidance": inner.law.contexts,
        "cosine_demand": (demands.ctypes.data + demands.strides[0] * np.arange(lanes))
        * gives_cosine,
        "commands": commands,
    }
    return CompiledLaw(_update, _reset, records(_LANE, lanes, values), kept=inner)


def _toward(outputs: Sequence[Any], last: Sequence[Any]) -> list[Any]:
    """The cosine of bank and the bank, the short way round from the last."""
    up, left = outputs
    _, last_bank = last
    angle = np.arctan2(left, up)
    bank = angle + 2 * np.pi * np.rint((last_bank - angle) / (2 * np.pi))
    return [np.cos(bank), bank]


def bank_front_end(
    table: GuidanceTable, vectors: Callable[[Any, Any, Any, Any], Sequence[Any]], is_planar: bool
) -> FrontEnd:
    """For a table that has a front end. `vectors` gives navigation's nine numbers."""
    front = table.front_end
    assert front
    gives_cosine = len(table.controls) == 1
    return FrontEnd(
        inputs=vectors,
        runtime=partial(_runtime, commands=1 if is_planar else 2, gives_cosine=gives_cosine),
        measure=lambda t, given: Navigated(front, t, given, TRACEABLE).measurements(),
        command=(lambda outputs, last: outputs) if gives_cosine else _toward,
    )
