"""The time limit and the integration step, for a scenario that leaves them open."""

import math
from typing import Any

from ._stepping import braking_scale_height
from ._world import World

_LEAST_TIME_LIMIT = 2000.0  # s
_STEPS = (1.25, 1.0, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01)  # s
_HEIGHTS_IN_A_STEP = 0.4  # of the scale height, at most
_LEAST_DIVE = 2.0  # in √(scale height / radius), rad: about that of a pass through the thick air
_MOST_STEPS = 1e5


def simulation_choices(
    world: World, angle_deg: float | None, longest_flight: float
) -> dict[str, Any]:
    """For a flight that is surely over within `longest_flight` seconds. `angle_deg` is that of its
    entry, or None if the design is to choose it.

    The step is such that the vehicle dives through only a part of a scale height in it.
    """
    settings = world.settings
    height = braking_scale_height(world.planar_model(), world.entry_altitude)
    dive = _LEAST_DIVE * math.sqrt(height / world.planet.radius)
    if angle_deg is not None:
        # A straight line is less steep by the time that it has come down to the thick air.
        levelling = 1 + 0.5 * world.entry_altitude / world.planet.radius
        cosine = math.cos(math.radians(angle_deg)) * levelling
        dive = max(dive, math.sqrt(max(1 - cosine**2, 0)))
    longest_step = _HEIGHTS_IN_A_STEP * height / (settings.entry.speed_m_s * dive)
    step = next((step for step in _STEPS if step <= longest_step), _STEPS[-1])

    given = settings.simulation.model_fields_set
    limit = max(_LEAST_TIME_LIMIT, 1000.0 * math.ceil(longest_flight / 1000))
    if "time_limit_s" in given:
        step = max(step, min(settings.simulation.time_limit_s / _MOST_STEPS, _STEPS[0]))
    limit = min(limit, _MOST_STEPS * (settings.simulation.step_s if "step_s" in given else step))
    return {"simulation.step_s": step, "simulation.time_limit_s": limit}
