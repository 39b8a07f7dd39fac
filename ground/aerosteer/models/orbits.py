"""The two-body orbit after a pass, and the burns that turn it into the target orbit."""

from dataclasses import dataclass
from typing import Any

import numpy as np


def inverse_apoapsis(mu: float, radius: Any, speed: Any, momentum: Any) -> Any:
    """1 / apoapsis radius. Unlike the apoapsis, it passes smoothly through zero at escape."""
    energy = speed**2 / 2 - mu / radius
    eccentricity = np.sqrt(np.maximum(1 + 2 * energy * momentum**2 / mu**2, 0))
    return -2 * energy / (mu * (1 + eccentricity))


@dataclass(frozen=True)
class TargetOrbit:
    """Radii, m."""

    periapsis: float
    apoapsis: float

    def burns(self, mu: float, inverse: Any, momentum: Any) -> tuple[Any, Any]:
        """Δv₁, which raises the periapsis, and Δv₂, which then corrects the apoapsis, signed.

        Both are written in `inverse`, 1 / apoapsis, so that a design can start from a guess
        that escapes. There they are a smooth continuation, not real burns.
        """
        fastest = np.sqrt(2 * mu / self.periapsis)
        at_periapsis = fastest / np.sqrt(np.maximum(1 + self.periapsis * inverse, 0.01))
        wanted = fastest / np.sqrt(1 + self.periapsis / self.apoapsis)
        return inverse * (self.periapsis * at_periapsis - momentum), wanted - at_periapsis
