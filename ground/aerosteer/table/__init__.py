"""The guidance table on the ground: its contents as arrays, and its bytes."""

from ._contents import Corridor, GuidanceTable
from ._export import to_c, to_cfs, to_npz

__all__ = ["Corridor", "GuidanceTable", "to_c", "to_cfs", "to_npz"]
