"""Random tables of the progress law, and front ends, for the tests of the flight side."""

from dataclasses import replace

import numpy as np

from aerosteer.table import Corridor
from aerosteer.table.internal import (
    BankFrontEnd,
    Definition,
    ProgressRule,
    ProgressTerms,
    Quantity,
    RollWay,
    TargetKind,
    plan_of,
)
from support import random_table

POSITION = np.array([2.0e6, -2.5e6, 1.4e6])
VELOCITY = np.array([2900.0, 3700, 700])


def single(values):
    return np.asarray(values, np.float32).astype(float)


def progress_table(seed=0, n=3, m=2, steps=4, history=1, hinges=2, limit=9.0, memories=0, **rule):
    """Knots 0.5 to 2 apart. Deviations up to 2 are verified, and values up to 50 plausible."""
    random = np.random.default_rng(seed)
    table = random_table(seed, n, m, steps, limit)
    band = np.triu(np.tril(np.ones((steps, steps))), -history)
    terms = ProgressTerms(
        rule=ProgressRule(period=0.5, **rule),
        history=history,
        memory_state=n - 1,
        memory_gains=single(random.normal(size=(steps, m, memories))),
        hinge_offsets=single(random.normal(size=(steps, hinges))),
        hinge_slopes=single(random.normal(size=(steps, hinges, memories + (history + 1) * n))),
        hinge_weights=single(random.normal(size=(steps, m, hinges))),
        ranges=np.tile([-2.0, 2], (steps, n, 1)),
        plausible=np.tile([-50.0, 50], (n, 1)),
    )
    return replace(
        table,
        times=table.times - table.times[0],
        nominal_states=table.nominal_states / 10,
        gains=single(table.gains * np.kron(band, np.ones((m, n)))),
        progress=terms,
        plan=plan_of(table),
    )


def front_end(measurements, kind=TargetKind.SITE, way=RollWay.SHORTEST):
    """Of a planet like Mars."""
    target = [0.6, 0.8, 0] if kind == TargetKind.INCLINATION else [0.8, -0.36, 0.48]
    return BankFrontEnd(
        mu=4.2828e13,
        equatorial_radius=3.396e6,
        polar_radius=3.376e6,
        rotation=7.088e-5,
        j2=1.96e-3,
        entry_position=POSITION,
        entry_velocity=VELOCITY,
        target_kind=kind,
        target=np.array(target),
        roll_way=way,
        least_drag=0.3,
        measurements=measurements,
    )


def navigation(random, times):
    """A row for each time: it, and a position, a velocity and an acceleration near the entry's."""
    means = np.r_[POSITION, VELOCITY, -VELOCITY / 1000]
    spread = np.repeat([2e4, 300, 2], 3)
    return np.column_stack([times, means + spread * random.normal(size=(len(times), 9))])


def bank_table(seed=0, m=2, quantities=(8, 4, 12), kind=TargetKind.SITE, way=RollWay.SHORTEST):
    """A progress law behind a front end, with known answers. It starts as the first one rises."""
    rule = {"start_state": 0, "start_threshold": 0.4, "state": 1, "weight": 0.1}
    table = progress_table(seed, len(quantities), m, memories=1, **rule)
    measurements = [Definition(Quantity(code), reference=0.5, scale=3.0) for code in quantities]
    return replace(
        table,
        front_end=front_end(measurements, kind, way),
        test_calls=navigation(np.random.default_rng(seed), np.linspace(-1, 6, 8)),
    )


def paper_bank_table(way=RollWay.LIFT_UP):
    """The paper's law on radius and speed behind a front end, with known answers."""
    table = random_table(0, n=2, m=1, steps=12, limit=0.9)
    states = np.tile([np.linalg.norm(POSITION), np.linalg.norm(VELOCITY)], (13, 1))
    measurements = [Definition(Quantity.RADIUS), Definition(Quantity.SPEED)]
    return replace(
        table,
        nominal_states=states,
        gains=table.gains * np.tile([5e-6, 5e-4], 12),
        envelope=np.tile([[-2e5, -3e4, 3e4, 2e5], [-3e3, -500, 500, 3e3]], (12, 1, 1)),
        corridor=Corridor(1, 1, np.array([[4400, -0.01, 0.02], [5000, -0.04, 0.03]])),
        front_end=replace(front_end(measurements, TargetKind.PLANE, way), target=_orbit_normal()),
        test_calls=navigation(np.random.default_rng(0), table.times[:-1]),
    )


def _orbit_normal():
    normal = np.cross(POSITION, VELOCITY)
    return normal / np.linalg.norm(normal)


def fly(guidance, calls):
    """The commands of a `BankGuidance`, for rows of `navigation`."""
    return [guidance.update(t, *np.reshape(vectors, (3, 3))) for t, *vectors in calls]
