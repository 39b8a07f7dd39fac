"""What an entry can reach."""

from ...numerics import Array
from ..flight import GuidedFlight
from ._descent import PlanarDescent


class DescentReach:
    def __init__(self, guided: GuidedFlight, descent: PlanarDescent, entry: Array) -> None:
        self._guided = guided
        self._descent = descent
        self._entry = entry
