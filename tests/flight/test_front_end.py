"""`BankGuidance`: its measurements against textbook formulas, and its bank."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from aerosteer.table.internal import Definition, Quantity, RollWay, TargetKind
from aerosteer_flight import BankGuidance, Flags, Guidance, Status
from progress_tables import bank_table, fly, front_end, navigation, paper_bank_table, progress_table

NORTH = np.array([0.0, 0, 1])
LOADED = [bank_table().for_flight(), paper_bank_table(RollWay.SHORTEST).for_flight()]


def unit(vector):
    return vector / np.linalg.norm(vector)


def textbook(front, t, r, v, a):
    """Each quantity, by way of latitude, heading and orbital elements."""
    radius = np.linalg.norm(r)
    up = r / radius
    latitude = math.asin(up[2])
    east = unit(np.cross(NORTH, up))
    north = np.cross(up, east)
    heading = math.atan2(v @ east, v @ north)
    gamma = math.asin(unit(v) @ up)
    ahead = north * math.cos(heading) + east * math.sin(heading)
    left = north * math.sin(heading) - east * math.cos(heading)
    drag = -a @ unit(v)
    lift = (a + drag * unit(v)) / (abs(drag) + front.least_drag)

    big, small = front.equatorial_radius, front.polar_radius
    surface = big * small / math.hypot(small * math.cos(latitude), big * math.sin(latitude))
    inertial = v + np.cross(front.rotation * NORTH, r)
    oblateness = front.j2 * (big / radius) ** 2 * (3 * math.sin(latitude) ** 2 - 1) / 2
    energy = inertial @ inertial / 2 - front.mu / radius * (1 - oblateness)
    momentum = np.cross(r, inertial)
    axis = -front.mu / (2 * energy)
    eccentricity = math.sqrt(1 - momentum @ momentum / (front.mu * axis))

    start = unit(front.entry_position)
    along = unit(front.entry_velocity - (front.entry_velocity @ start) * start)
    target = front.target
    if front.target_kind == TargetKind.SITE:
        lateral = -big * left @ target
    elif front.target_kind == TargetKind.PLANE:
        target = Rotation.from_rotvec(-front.rotation * t * NORTH).apply(target)
        lateral = unit(inertial) @ target
    else:
        lateral = math.sin(math.acos(unit(momentum)[2]) - math.acos(target[0]))
    return {
        "RADIUS": radius,
        "SPEED": np.linalg.norm(v),
        "FLIGHT_PATH_ANGLE": gamma,
        "DOWNRANGE": big * math.atan2(r @ along, r @ start),
        "ALTITUDE": radius - surface,
        "CLIMB_RATE": np.linalg.norm(v) * math.sin(gamma),
        "ENERGY": energy,
        "INVERSE_APOAPSIS": 1 / (axis * (1 + eccentricity)),
        "DRAG": drag,
        "LIFT_UP": lift @ (up * math.cos(gamma) - ahead * math.sin(gamma)),
        "LIFT_LEFT": lift @ left,
        "LIFT_TO_DRAG": np.linalg.norm(lift),
        "LATERAL_ERROR": lateral,
        "TARGET_ABOVE": up @ target,
        "TARGET_AHEAD": big * ahead @ target,
    }


def measuring(front):
    """A function that gives the C code's measurements, from the sample that it keeps."""
    n = len(front.measurements)
    table = progress_table(n=n, steps=1, history=0)
    unbounded = replace(table.progress, ranges=None, plausible=None)
    guidance = BankGuidance(replace(table, front_end=front, progress=unbounded).for_flight())

    def measure(*call):
        guidance.reset()
        guidance.update(*call)
        return np.array([guidance._state.previous[j] for j in range(n)])

    return measure


@pytest.mark.parametrize("kind", TargetKind)
def test_the_measurements_anywhere_round_the_planet(kind):
    plain = [Definition(quantity) for quantity in Quantity]
    scaled = [Definition(quantity, reference=0.25, scale=0.01) for quantity in Quantity]
    front = front_end(plain + scaled, kind)
    measure = measuring(front)
    random = np.random.default_rng(0)
    for _ in range(60):
        t = random.uniform(-1e5, 1e5)
        r = unit(random.normal(size=3)) * random.uniform(3.4e6, 3.6e6)
        v = unit(random.normal(size=3)) * random.uniform(300, 8000)  # captured or not
        a = random.normal(size=3) * 10 ** random.uniform(-3, 2)
        by_name = textbook(front, t, r, v, a)
        values = np.array([by_name[quantity.name] for quantity in Quantity])
        logarithms = np.sign(values - 0.25) * np.log1p(np.abs(values - 0.25) / 0.01)
        np.testing.assert_allclose(measure(t, r, v, a), np.r_[values, logarithms], rtol=1e-9)


@given(
    st.integers(0, 9999), st.integers(1, 2), st.sampled_from(TargetKind), st.sampled_from(RollWay)
)
def test_the_runtime_reproduces_the_grounds_known_answers(seed, m, kind, way):
    table = bank_table(seed, m, np.random.default_rng(seed).permutation(15).tolist(), kind, way)
    table = replace(table, limits=np.array([[-np.inf] * m, [np.inf] * m]))
    assert b"bcal" in bytes(table)  # loading flies them


@pytest.mark.parametrize("way", RollWay)
def test_the_papers_law_banks_as_guidance_and_the_corridor_do(way):
    table = paper_bank_table(way)
    random = np.random.default_rng(1)
    calls = navigation(random, np.sort(random.uniform(-1, table.times[-1] + 1, 150)))
    sampled = np.searchsorted(calls[:, 0], table.times[:-1])  # the first call after each knot
    calls[::7, 1:] = np.nan
    calls[sampled[1::4], 1:] = np.nan
    calls[sampled[3::4], 1:4] *= 2  # implausible
    plain = Guidance(table.for_flight())
    last_bank = 0
    signs = []
    commands = fly(BankGuidance(table.for_flight()), calls)
    for (t, *vectors), (bank, _, status) in zip(calls, commands, strict=True):
        known = textbook(table.front_end, t, *np.reshape(vectors, (3, 3)))
        x = [known["RADIUS"], known["SPEED"]]
        expected = plain.update(t, x)
        is_trusted = expected.status != Status.IMPLAUSIBLE
        signs.append(plain.bank_sign(x if is_trusted else None, known["LATERAL_ERROR"]))
        signed = signs[-1] * math.acos(expected.u[0])
        assert status == expected.status
        if way == RollWay.LIFT_UP:
            assert bank == pytest.approx(signed, abs=1e-9)
        elif way == RollWay.LIFT_DOWN:
            assert bank == pytest.approx(signed % math.tau, abs=1e-9)
        else:
            assert bank == pytest.approx(np.unwrap([last_bank, signed])[1], abs=1e-9)
        last_bank = bank
    assert np.count_nonzero(np.diff(signs)) > 10
    assert {Status.IMPLAUSIBLE, Status.BAD_SAMPLE, Status.OK} <= {c.status for c in commands}


def test_two_outputs_give_a_bank_that_is_not_wrapped():
    angles = np.arange(12) * 2.0
    table = progress_table(steps=12, history=0).without_feedback()
    table = replace(
        table,
        nominal_controls=3 * np.column_stack([np.cos(angles), np.sin(angles)]),
        front_end=bank_table().front_end,
    )
    calls = navigation(np.random.default_rng(0), table.times[:-1])
    banks = [command.bank for command in fly(BankGuidance(table.for_flight()), calls)]
    np.testing.assert_allclose(banks, angles, atol=1e-13)


def test_one_output_is_the_cosine_of_a_positive_bank():
    table = progress_table(m=1, history=0).without_feedback()
    front = bank_table(way=RollWay.LIFT_UP).front_end
    table = replace(table, nominal_controls=np.array([[0.5], [-2], [0], [2]]), front_end=front)
    calls = navigation(np.random.default_rng(0), table.times[:-1])
    banks = [command.bank for command in fly(BankGuidance(table.for_flight()), calls)]
    np.testing.assert_allclose(np.degrees(banks), [60, 180, 90, 0], atol=1e-12)


@pytest.mark.parametrize("table", [bank_table(), paper_bank_table()], ids=["progress", "paper"])
def test_any_one_bad_number_is_a_lost_sample(table):
    loaded = table.for_flight()
    t, *vectors = navigation(np.random.default_rng(0), table.times[:1])[0]
    lost = BankGuidance(loaded).update(t, vectors[:3], vectors[3:6], None)
    assert lost.status == Status.BAD_SAMPLE
    assert (Flags.BEFORE_START in lost.flags) == (table.progress is not None)
    for index in range(9):
        for bad in (np.nan, -np.inf):
            call = [t, *vectors[:index], bad, *vectors[index + 1 :]]
            assert fly(BankGuidance(loaded), [call]) == [lost]


@given(st.lists(st.lists(st.floats(), min_size=10, max_size=10), max_size=5))
def test_any_input_gives_a_finite_bank(calls):
    for table in LOADED:
        rising = [[k, *call[1:]] for k, call in enumerate(calls)]
        assert np.isfinite([each.bank for each in fly(BankGuidance(table), rising + calls)]).all()


@pytest.mark.parametrize("table", LOADED, ids=["progress", "paper"])
def test_a_flight_goes_on_from_a_checkpoint_at_every_call(table):
    calls = navigation(np.random.default_rng(0), np.linspace(-1, table.times[-1], 60))
    expected = fly(BankGuidance(table), calls)
    assert max(abs(command.bank) for command in expected) > math.pi  # so the turns must be kept
    checkpoint = BankGuidance(table).save()
    for call, command in zip(calls, expected, strict=True):
        guidance = BankGuidance(table)
        guidance.restore(checkpoint)
        assert fly(guidance, [call]) == [command]
        checkpoint = guidance.save()


def test_wrong_arguments_are_explained():
    with pytest.raises(ValueError, match="no front end"):
        BankGuidance(progress_table().for_flight())
    with pytest.raises(ValueError, match="velocity has 2 entries"):
        BankGuidance(LOADED[0]).update(0, [1, 2, 3], [1, 2], [1, 2, 3])
