"""The guidance table on the ground: its contents as arrays, and its bytes."""

from ._contents import GuidanceTable

__all__ = ["GuidanceTable"]
