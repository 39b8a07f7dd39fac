"""Addresses through which compiled ground code flies the C library. Not for other callers."""

from typing import Any

from ._c import ffi, lib
from ._table import Table


def _address(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


UPDATE = _address(ffi.addressof(lib, "agt_update"))
BANK_UPDATE = _address(ffi.addressof(lib, "agt_bank_update"))
BANK_SIGN = _address(ffi.addressof(lib, "agt_bank_sign"))
RESET = _address(ffi.addressof(lib, "agt_reset"))


class Lanes:
    """`count` guidance states on one table. The addresses are valid while this object lives."""

    def __init__(self, table: Table, count: int) -> None:
        length = lib.agt_workspace_length(table._view)
        self._table = table
        self._states = ffi.new("agt_guidance[]", count)
        self._workspace = ffi.new("double[]", count * length)
        lib.init_lanes(self._states, count, table._view, self._workspace, length)
        first, size = _address(self._states), ffi.sizeof("agt_guidance")
        self.states = range(first, first + count * size, size)
        self.workspace = ffi.buffer(self._workspace)
        self.demand_offset: int = lib.agt_demand(self._states) - self._workspace
