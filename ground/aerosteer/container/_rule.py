"""The progress law's `PROG` section, and the head of its `ROWS` section."""

import struct
from typing import NamedTuple

ROWS_HEAD = struct.Struct("<4I")
"""The history, the numbers of hinges and of memories in a row, and the memories' measurement."""


class ProgressRule(NamedTuple):
    """When the law starts, and how far along its knots a flight is.

    With y the measurements, the progress in seconds is

        clock_weight × (t − the time of the start) + weight × (y[state] − reference).
    """

    period: float
    """The time between calls that the law was trained for, s."""
    start_state: int = -1
    """The law starts when this measurement reaches `start_threshold`. With −1, it starts at
    t = 0."""
    start_threshold: float = 0.0
    clock_weight: float = 1.0
    state: int = 0
    weight: float = 0.0
    reference: float = 0.0


def unpack_rule(payload: bytes) -> ProgressRule:
    """From a section that the flight runtime has accepted."""
    rule = ProgressRule(*struct.unpack(f"<{len(ProgressRule._fields)}d", payload))
    return rule._replace(start_state=int(rule.start_state), state=int(rule.state))
