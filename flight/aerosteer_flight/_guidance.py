"""One flight's guidance state."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any, NamedTuple, NoReturn

from ._c import ffi, lib
from ._table import Table


class Status(IntEnum):
    """What a call to `Guidance.update` did: `agt_status` in the C header."""

    OK = lib.AGT_OK
    SATURATED = lib.AGT_SATURATED
    HOLD = lib.AGT_HOLD
    BEFORE_START = lib.AGT_BEFORE_START
    FINISHED = lib.AGT_FINISHED
    OUTSIDE_ENVELOPE = lib.AGT_OUTSIDE_ENVELOPE
    MISSED_KNOT = lib.AGT_MISSED_KNOT
    IMPLAUSIBLE = lib.AGT_IMPLAUSIBLE
    BAD_SAMPLE = lib.AGT_BAD_SAMPLE
    OVERFLOW = lib.AGT_OVERFLOW
    BAD_TIME = lib.AGT_BAD_TIME
    BAD_CHECKPOINT = lib.AGT_BAD_CHECKPOINT
    NOT_READY = lib.AGT_NOT_READY


# Several times faster than Status(code) and Command(...), which would be most of an update.
_STATUSES = {int(status): status for status in Status}
_new_tuple = tuple.__new__


class Command(NamedTuple):
    """The controls to apply, always finite and within the table's limits."""

    u: tuple[float, ...]
    status: Status


class Guidance:
    """Applies a table's law over one flight. Many may share a table; each is for one thread."""

    def __init__(self, table: Table) -> None:
        if not isinstance(table, Table):
            raise TypeError(f"Guidance takes a Table, not {type(table).__name__}; see Table.load")
        view = table._view
        length = lib.agt_workspace_length(view)
        self._table = table  # owns the memory that the C state points to
        self._workspace = ffi.new("double[]", length)
        self._state = ffi.new("agt_guidance *")
        self._n: int = view.states
        self._m: int = view.controls
        self._u = ffi.new("double[]", self._m)
        lib.agt_init(self._state, view, self._workspace, length)

    def update(self, t: float, x: Iterable[float] | None) -> Command:
        """Give the time and the navigated state, at any rate, and get the command.

        The first call at or after each knot samples `x`; the calls in between hold the command.
        None stands for a lost sample.
        """
        status = lib.agt_update(self._state, t, self._sample(x), self._u)
        return _new_tuple(Command, (tuple(ffi.unpack(self._u, self._m)), _STATUSES[status]))

    def reset(self) -> None:
        """Forget the flight so far."""
        lib.agt_reset(self._state)

    def bank_sign(self, x: Iterable[float] | None, lateral_error: float) -> int:
        """+1 or −1, reversing when the error leaves the table's corridor; 0 if it has none."""
        return lib.agt_bank_sign(self._state, self._sample(x), lateral_error)

    def save(self) -> bytes:
        """The flight so far, for `restore` here or `agt_restore` on any processor."""
        size = 24 + 8 * len(self._workspace)
        out = ffi.new("uint8_t[]", size)
        return bytes(ffi.buffer(out, lib.agt_save(self._state, out, size)))

    def restore(self, checkpoint: bytes) -> None:
        """Continue a saved flight."""
        if lib.agt_restore(self._state, ffi.from_buffer(checkpoint), len(checkpoint)) != Status.OK:
            raise ValueError("the checkpoint is damaged, or was saved with another table")

    def _sample(self, x: Iterable[float] | None) -> Any:
        if x is None:
            return ffi.NULL
        sample = x.tolist() if hasattr(x, "tolist") else tuple(x)
        if len(sample) != self._n:
            raise ValueError(f"x has {len(sample)} entries, but the table has {self._n} states")
        return sample

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Guidance cannot be copied or pickled; use save and restore")
