"""A table that the C library has validated."""

import os
from enum import IntEnum
from typing import Any, Self

from ._c import ffi, lib


class LoadStatus(IntEnum):
    """Why a table was refused: `agt_load_status` in the C header."""

    OK = lib.AGT_LOAD_OK
    BAD_ARGUMENT = lib.AGT_LOAD_BAD_ARGUMENT
    TRUNCATED = lib.AGT_LOAD_TRUNCATED
    BAD_MAGIC = lib.AGT_LOAD_BAD_MAGIC
    BAD_VERSION = lib.AGT_LOAD_BAD_VERSION
    BAD_SIZE = lib.AGT_LOAD_BAD_SIZE
    BAD_CRC = lib.AGT_LOAD_BAD_CRC
    BAD_DIMENSIONS = lib.AGT_LOAD_BAD_DIMENSIONS
    BAD_SECTION = lib.AGT_LOAD_BAD_SECTION
    UNKNOWN_SECTION = lib.AGT_LOAD_UNKNOWN_SECTION
    REPEATED_SECTION = lib.AGT_LOAD_REPEATED_SECTION
    MISSING_SECTION = lib.AGT_LOAD_MISSING_SECTION
    NOT_FINITE = lib.AGT_LOAD_NOT_FINITE
    BAD_TIMES = lib.AGT_LOAD_BAD_TIMES
    BAD_LIMITS = lib.AGT_LOAD_BAD_LIMITS
    BAD_TEXT = lib.AGT_LOAD_BAD_TEXT
    BAD_CORRIDOR = lib.AGT_LOAD_BAD_CORRIDOR
    WRONG_ANSWER = lib.AGT_LOAD_WRONG_ANSWER
    NO_ROOM = lib.AGT_LOAD_NO_ROOM
    OUT_OF_ORDER = lib.AGT_LOAD_OUT_OF_ORDER
    PENDING = lib.AGT_LOAD_PENDING
    BAD_LAW = lib.AGT_LOAD_BAD_LAW
    BAD_FRONT_END = lib.AGT_LOAD_BAD_FRONT_END
    TOO_WIDE = lib.AGT_LOAD_TOO_WIDE


_REASONS = {
    LoadStatus.BAD_ARGUMENT: "no data was given",
    LoadStatus.TRUNCATED: "it is shorter than a table, or than its header declares",
    LoadStatus.BAD_MAGIC: "it is not an Aerosteer guidance table",
    LoadStatus.BAD_VERSION: f"its format version is not {lib.AGT_FORMAT_VERSION}",
    LoadStatus.BAD_SIZE: (
        f"its size differs from its header's, or is over {lib.AGT_MAX_TABLE_BYTES} bytes"
    ),
    LoadStatus.BAD_CRC: "its checksum is wrong, so it is damaged",
    LoadStatus.BAD_DIMENSIONS: (
        f"it must have 1 to {lib.AGT_MAX_STATES} states, 1 to {lib.AGT_MAX_CONTROLS} controls "
        f"and 1 to {lib.AGT_MAX_STEPS} steps"
    ),
    LoadStatus.BAD_SECTION: "a section is malformed",
    LoadStatus.UNKNOWN_SECTION: "it needs a newer release of the flight runtime",
    LoadStatus.REPEATED_SECTION: "a section appears twice",
    LoadStatus.MISSING_SECTION: "a required section is absent",
    LoadStatus.NOT_FINITE: "it holds a NaN or an infinity",
    LoadStatus.BAD_TIMES: "its knot times do not increase",
    LoadStatus.BAD_LIMITS: "a lower limit or bound is above its upper one",
    LoadStatus.BAD_TEXT: "its names or provenance are malformed",
    LoadStatus.BAD_CORRIDOR: "its lateral corridor is malformed",
    LoadStatus.WRONG_ANSWER: "the processor does not reproduce its known-answer vectors",
    LoadStatus.NO_ROOM: "it needs more memory than the flight computer has",
    LoadStatus.OUT_OF_ORDER: "a part of its upload is missing",
    LoadStatus.PENDING: "its recheck has not ended",
    LoadStatus.BAD_LAW: "the rule or the sizes of its progress law are impossible",
    LoadStatus.BAD_FRONT_END: "its front end is malformed, or does not fit its law",
    LoadStatus.TOO_WIDE: "it has more states or controls than the flight software can give it",
}


class TableError(ValueError):
    """A table was refused. `status` names the reason."""

    def __init__(self, status: LoadStatus, source: str = "table") -> None:
        super().__init__(status, source)
        self.status = status

    def __str__(self) -> str:
        return f"{self.args[1]} refused ({self.status.name}): {_REASONS[self.status]}"


class Table:
    """An immutable guidance table, validated completely when it is made, known answers too."""

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        # The C view points into this private copy, which the caller cannot change.
        self._data = memoryview(data).tobytes()
        self._view: Any = ffi.new("agt_table *")
        status = lib.agt_table_load(self._view, ffi.from_buffer(self._data), len(self._data))
        if status == LoadStatus.OK:
            length = lib.agt_workspace_length(self._view)
            status = lib.agt_table_verify(self._view, ffi.new("double[]", length), length)
        if status != LoadStatus.OK:
            raise TableError(LoadStatus(status))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a table file. Raises `TableError` if it is bad, `OSError` if it is unreadable."""
        with open(path, "rb") as file:
            data = file.read(lib.AGT_MAX_TABLE_BYTES + 1)
        try:
            return cls(data)
        except TableError as error:
            raise TableError(error.status, os.fspath(path)) from None

    def __bytes__(self) -> bytes:
        return self._data

    def __reduce__(self) -> tuple[type[Self], tuple[bytes]]:
        return type(self), (self._data,)

    @property
    def times(self) -> tuple[float, ...]:
        """The N + 1 knots, s: times or, for the progress law, values of the progress."""
        return tuple(lib.agt_table_time(self._view, k) for k in range(self._view.steps + 1))

    @property
    def nominal_states(self) -> tuple[tuple[float, ...], ...]:
        """The nominal state at each of the N + 1 knots."""
        view = self._view
        return tuple(
            tuple(lib.agt_table_nominal_state(view, k, j) for j in range(view.states))
            for k in range(view.steps + 1)
        )
