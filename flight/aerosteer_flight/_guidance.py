"""One flight's guidance state."""

from collections.abc import Iterable
from enum import IntEnum, IntFlag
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
    DAMAGED = lib.AGT_DAMAGED


class Flags(IntFlag):
    """All that applies to one call: the `AGT_FLAG_` bits in the C header."""

    SATURATED = lib.AGT_FLAG_SATURATED
    BEFORE_START = lib.AGT_FLAG_BEFORE_START
    FINISHED = lib.AGT_FLAG_FINISHED
    OUTSIDE_ENVELOPE = lib.AGT_FLAG_OUTSIDE_ENVELOPE
    MISSED_KNOT = lib.AGT_FLAG_MISSED_KNOT
    IMPLAUSIBLE = lib.AGT_FLAG_IMPLAUSIBLE
    BAD_SAMPLE = lib.AGT_FLAG_BAD_SAMPLE
    OVERFLOW = lib.AGT_FLAG_OVERFLOW
    BAD_TIME = lib.AGT_FLAG_BAD_TIME
    LATE = lib.AGT_FLAG_LATE
    TIME_UNDONE = lib.AGT_FLAG_TIME_UNDONE
    BAD_LATERAL_ERROR = lib.AGT_FLAG_BAD_LATERAL_ERROR
    DAMAGED_TABLE = lib.AGT_FLAG_DAMAGED_TABLE
    DAMAGED_STATE = lib.AGT_FLAG_DAMAGED_STATE


# Several times faster than Status(code) and Command(...), which would be most of an update.
_STATUSES = {int(status): status for status in Status}
_new_tuple = tuple.__new__


class Command(NamedTuple):
    """The controls to apply, always finite and within the table's limits."""

    u: tuple[float, ...]
    status: Status


class BankCommand(NamedTuple):
    """The bank to roll to."""

    bank: float
    """In rad; 0 is lift up, and a positive one turns left. It is not wrapped: rolling straight to
    it goes the right way round."""
    flags: Flags
    status: Status


class _Flight:
    """The state of one flight. Many may share a table; each is for one thread."""

    def __init__(self, table: Table) -> None:
        if not isinstance(table, Table):
            raise TypeError(
                f"{type(self).__name__} takes a Table, not {type(table).__name__}; see Table.load"
            )
        length = lib.agt_workspace_length(table._view)
        self._table = table  # owns the memory that the C state points to
        self._workspace = ffi.new("double[]", length)
        self._state = ffi.new("agt_guidance *")
        lib.agt_init(self._state, table._view, self._workspace, length)

    @property
    def flags(self) -> Flags:
        """All that applied to the last update, and to any `bank_sign` since."""
        return Flags(lib.agt_flags(self._state))

    def reset(self) -> None:
        """Forget the flight so far."""
        lib.agt_reset(self._state)

    def save(self) -> bytes:
        """The flight so far, for `restore` here or `agt_restore` on any processor."""
        size = 48 + 8 * len(self._workspace)  # enough
        out = ffi.new("uint8_t[]", size)
        return bytes(ffi.buffer(out, lib.agt_save(self._state, out, size)))

    def restore(self, checkpoint: bytes) -> None:
        """Continue a saved flight."""
        if lib.agt_restore(self._state, ffi.from_buffer(checkpoint), len(checkpoint)) != Status.OK:
            raise ValueError("the checkpoint is damaged, or was saved with another table")

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            f"a {type(self).__name__} cannot be copied or pickled; use save and restore"
        )


class Guidance(_Flight):
    """Applies a table's law over one flight. Many may share a table; each is for one thread."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._n: int = table._view.states
        self._m: int = table._view.controls
        self._u = ffi.new("double[]", self._m)

    def update(self, t: float, x: Iterable[float] | None) -> Command:
        """Give the time and the navigated state, and get the command. None is a lost sample.

        Under the paper's law, the first call at or after each knot samples `x`, and the calls in
        between hold the command; their `x` helps to correct a late sample. The progress law works
        out a new command in every call.
        """
        status = lib.agt_update(self._state, t, self._sample(x), self._u)
        return _new_tuple(Command, (tuple(ffi.unpack(self._u, self._m)), _STATUSES[status]))

    def bank_sign(self, x: Iterable[float] | None, lateral_error: float) -> int:
        """+1 or −1, reversing when the error leaves the table's corridor; 0 if it has none."""
        return lib.agt_bank_sign(self._state, self._sample(x), lateral_error)

    def _sample(self, x: Iterable[float] | None) -> Any:
        if x is None:
            return ffi.NULL
        sample = _as_sequence(x)
        if len(sample) != self._n:
            raise ValueError(f"x has {len(sample)} entries, but the table has {self._n} states")
        return sample


class BankGuidance(_Flight):
    """Flies a 3-DOF table from what a navigation filter gives."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        if not lib.agt_table_has_front_end(table._view):
            raise ValueError(
                "the table has no front end: it is not for a 3-DOF flight, or the first release "
                "made it. Fly it with Guidance, or design it again."
            )
        self._command = ffi.new("agt_bank_command *")

    def update(
        self,
        t: float,
        position: Iterable[float] | None,
        velocity: Iterable[float] | None,
        acceleration: Iterable[float] | None,
    ) -> BankCommand:
        """Call this at the guidance rate, at any phase. None or NaN marks a lost sample.

        The vectors are on axes fixed to the planet, with x through longitude 0 and z north.

        Args:
            t: Seconds from the planned time of entry. It may be negative.
            position: From the planet's centre, m.
            velocity: Relative to the planet, m/s.
            acceleration: As sensed, so without gravity, m/s².
        """
        command = self._command
        status = lib.agt_bank_update(
            self._state,
            t,
            _vector("position", position),
            _vector("velocity", velocity),
            _vector("acceleration", acceleration),
            command,
        )
        return BankCommand(command.bank, Flags(command.flags), _STATUSES[status])


def _as_sequence(values: Iterable[float]) -> Any:
    return values.tolist() if hasattr(values, "tolist") else tuple(values)


def _vector(name: str, values: Iterable[float] | None) -> Any:
    if values is None:
        return ffi.NULL
    vector = _as_sequence(values)
    if len(vector) != 3:
        raise ValueError(f"{name} has {len(vector)} entries, but must have 3")
    return vector
