"""What a vehicle can reach, whatever law steers it."""

from typing import Protocol


class Reach(Protocol):
    """A mission's own."""
