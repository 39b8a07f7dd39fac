"""What an aerocapture can reach."""

from ..flight import GuidedFlight
from ._course import Approach
from ._pass import PlanarPass


class PassReach:
    def __init__(self, guided: GuidedFlight, planar: PlanarPass, approach: Approach) -> None:
        self._guided = guided
        self._pass = planar
        self._approach = approach
