"""The entry angle, for a scenario that leaves it open."""

import numpy as np

from ...numerics import Array
from ...symbolic import inputs
from ..flight import NOMINAL, Glide, World
from ._course import Approach
from ._descent import ENTRY_STATES, SKIP_OUT_RADIUS, EntryState, PlanarDescent
from ._keys import EntrySettings

# The best first: these leave lift in hand both ways, and some for turning.
_COS_BANKS = np.array([0.5, 0.6, 0.4, 0.7, 0.3, 0.2, 0.8, 0.1, 0.0, -0.2])
_SHALLOWEST, _STEEPEST = np.radians([-0.1, -89.0])
_HALVINGS = 20
_POINTS = 600  # at which a flight is looked at
_NEAR_ENOUGH = 0.01  # of the range
_LOAD_SHARE = 0.85  # of its limit
_SPARE_HEIGHT = 2e3  # m, above the lowest deploy


def choose_angle(world: World, approach: Approach, keys: EntrySettings, duration: float) -> float:
    """In degrees, in the scenario's frame: one from which a moderate, steady bank reaches the
    target, with as much margin on the load and the deploy altitude as is usual or can be had.

    `approach` may be at any angle. No flight lasts `duration`.
    """
    descent = approach.descent
    velocity = approach.velocity
    (cos_bank,) = inputs("u", 1)
    glide = descent.glide(inputs("x", len(ENTRY_STATES)), cos_bank, world.entry_radius)

    def starts(angles: Array) -> Array:
        return np.array(np.broadcast_arrays(world.entry_radius, velocity.speed, angles, 0.0))

    shallow = np.full(len(_COS_BANKS), _SHALLOWEST)
    steep = np.full(len(_COS_BANKS), _STEEPEST)
    for _ in range(_HALVINGS):
        middle = (shallow + steep) / 2
        end, _ = glide.fly(starts(middle), _COS_BANKS[None], duration, duration / _POINTS)
        is_flying = EntryState(*end).speed > descent.deploy_speed
        is_long = is_flying | (EntryState(*end).downrange > descent.downrange)
        shallow = np.where(is_long, middle, shallow)
        steep = np.where(is_long, steep, middle)

    faults = _faults(glide, descent, starts(steep), keys, duration)
    # Where no flight arrives, the first is as good as any: a design then says what is in reach.
    best = velocity._replace(angle=steep[np.argmin(faults)])
    return round(float(np.degrees(world.as_stated(best).angle)), 3)


def _faults(
    glide: Glide, descent: PlanarDescent, starts: Array, keys: EntrySettings, duration: float
) -> Array:
    """For each bank: by how much its flight lacks the margins; +inf if it does not arrive."""
    flight = descent.flight
    path = glide.path(starts, _COS_BANKS[None], np.linspace(0, duration, _POINTS))
    states = path.transpose(1, 0, 2)
    end = EntryState(*path[-1])
    height = flight.altitude(end) - descent.elevation
    arrives = (
        (abs(end.downrange / descent.downrange - 1) < _NEAR_ENOUGH)
        & (end.speed <= descent.deploy_speed)
        & (height > 0)
        & (flight.radius(states).max(axis=0) < SKIP_OUT_RADIUS * flight.radius(starts))
    )
    lacking = 1e3 * keys.deploy.min_altitude_km + _SPARE_HEIGHT - height
    faults = np.maximum(lacking / _SPARE_HEIGHT, 0)
    if keys.limits.max_load_g:
        loads = flight.aerodynamics.load(flight.air_data(states, NOMINAL), NOMINAL)
        load = loads.max(axis=0) / keys.limits.max_load_g
        faults += np.maximum(load - _LOAD_SHARE, 0) / (1 - _LOAD_SHARE)
    return np.where(arrives, faults, np.inf)
