"""Late, early, lost and wrongly stamped calls."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim.internal import BLOCK, Simulator, Stream
from aerosteer.table import GuidanceTable
from aerosteer.table.internal import earliest_samples
from aerosteer_flight import BankGuidance, Flags, Guidance, Status
from format_reader import Reader
from progress_tables import bank_table, navigation, paper_bank_table
from support import ROOT, full_table, random_table, released

VERSION_1 = ROOT / "tests" / "version1"


def rough_calls(random, table):
    """At a random rate and around the knots, with gaps, lost samples and wild times."""
    knots = table.times
    times = np.arange(knots[0] - 1, knots[-1] + 1, random.uniform(0.1, 1.5))
    near = random.choice(knots, 6) + random.choice([0, -0.004, -0.002, 0.003], 6)
    times = np.sort(np.r_[times[random.random(len(times)) > 0.2], near])
    times += random.choice([0, 3, -3, 0.5, np.nan], len(times), p=[0.86, 0.06, 0.03, 0.04, 0.01])
    for t in times.tolist():
        x = table.nominal_states[0] * 0.3 + random.normal(size=len(table.states))
        x[0] += random.choice([0, np.nan, 50], p=[0.86, 0.07, 0.07])
        yield t, None if random.random() < 0.05 else x.tolist()


def test_a_reader_of_the_format_gives_the_same_bits():
    seen = set()
    for seed in range(150):
        table = full_table(seed, steps=8) if seed % 3 else random_table(seed, steps=8)
        reader = Reader(bytes(table))
        guidance = Guidance(table.for_flight())
        for t, x in rough_calls(np.random.default_rng(seed), table):
            assert guidance.update(t, x).u == reader.call(t, x), (seed, t)
        seen |= reader.seen
    assert seen == {
        *("refused", "jumped", "outvoted", "due again", "skipped", "missing", "implausible"),
        *("too late", "interpolated", "late alone"),
    }


def smooth_table():
    """Its nominal flight is a parabola, on knots 5 s apart."""
    table = random_table(0, steps=6, limit=1e3)
    times = 5.0 * np.arange(7)
    return replace(table, times=times, nominal_states=np.array([flown(t, 0) for t in times]))


def flown(t, drift=1):
    return np.array([100 - 3 * t + 0.2 * t**2, 7 * t, -(t**2)]) + drift * (0.3 + 0.05 * t)


def on_the_knots(table):
    guidance = Guidance(table.for_flight())
    return [guidance.update(t, flown(t)).u for t in table.times[:-1]]


@pytest.mark.parametrize("period", [0.8, 1.3, 5.2])
def test_a_late_sample_is_brought_back_to_its_knot(period):
    table = smooth_table()
    guidance = Guidance(table.for_flight())
    commands = [guidance.update(t, flown(t)) for t in np.arange(0, 29, period)]
    new = [command.u for command in commands if command.status != Status.HOLD]
    np.testing.assert_allclose(new, on_the_knots(table), atol=1e-9)


def test_a_call_a_hair_early_samples_the_knot_and_one_on_it_still_gives_its_bits():
    table = smooth_table()
    early = Guidance(table.for_flight())
    fast = Guidance(table.for_flight())
    for t, expected in zip(table.times, on_the_knots(table), strict=False):
        assert early.update(t - 1e-3, flown(t)) == (expected, Status.OK)
        for tick in np.arange(-8, 0) / 1000:
            fast.update(t + tick, [0, 0, 0])
        assert fast.update(t, flown(t)) == (expected, Status.OK)
        assert fast.update(t + 1e-3, [0, 0, 0]) == (expected, Status.HOLD)


def test_knots_that_are_closer_than_the_allowance_are_each_sampled():
    table = replace(random_table(0, limit=1e3), times=np.array([0, 1, 1.001, 9, 9.0001]))
    guidance = Guidance(table.for_flight())
    assert [guidance.update(t, [0, 0, 0]).status for t in table.times[:-1]] == [Status.OK] * 4


@given(st.lists(st.floats(0.01, 3), min_size=1, max_size=6))
def test_the_ground_knows_how_early_a_call_may_sample_a_knot(intervals):
    knots = np.cumsum([0, *intervals])
    guidance = Guidance(replace(random_table(0, steps=len(intervals)), times=knots).for_flight())
    for earliest in earliest_samples(knots)[:-1]:
        assert guidance.update(earliest - 1e-9, None).status in (Status.HOLD, Status.BEFORE_START)
        assert guidance.update(earliest + 1e-9, None).status == Status.BAD_SAMPLE


def test_a_sample_that_is_too_late_is_flagged_and_predicted():
    table = smooth_table()
    late = Guidance(table.for_flight())
    lost = Guidance(table.for_flight())
    for guidance in (late, lost):
        guidance.update(0, flown(0))
    assert late.update(9.9, flown(9.9)) == (lost.update(5, None).u, Status.MISSED_KNOT)
    assert late.flags == Flags.LATE | Flags.MISSED_KNOT


@pytest.mark.parametrize("make", [bank_table, paper_bank_table])
@pytest.mark.parametrize("error", [0.7, 32, 1e300, -32])
def test_one_wild_time_costs_what_a_lost_sample_does(make, error):
    table = make().for_flight()
    times = np.arange(-1, 7, 0.25)
    calls = navigation(np.random.default_rng(1), times)
    for wild in range(2, len(calls) - 1):
        upset = BankGuidance(table)
        without = BankGuidance(table)
        for index, (t, *vectors) in enumerate(calls):
            vectors = np.reshape(vectors, (3, 3))
            found = upset.update(t + error * (index == wild), *vectors)
            if index != wild:
                assert found.bank == without.update(t, *vectors).bank
                assert (Flags.TIME_UNDONE in found.flags) == (index == wild + 1 and error > 0)


def test_a_wild_first_time_is_outvoted_by_the_next_two():
    table = smooth_table()
    guidance = Guidance(table.for_flight())
    assert guidance.update(99, flown(-2)).status == Status.FINISHED
    assert guidance.update(-1, flown(-1)).status == Status.BAD_TIME
    assert guidance.update(0, flown(0)) == (on_the_knots(table)[0], Status.OK)


def objective_with_wild_times(scenario, table, blocks, error, latest):
    """In each trial, one call at random before the time `latest` is stamped `error` late."""
    simulator = Simulator(case_of(scenario).truth(table), table)
    schedule = simulator.schedule
    calls = np.searchsorted(schedule.times[schedule.call_steps], latest)
    cost = simulator.goals.tails[0].signals
    random = np.random.default_rng(0)
    values = []
    for number in range(blocks):
        draws = simulator.dispersions.block(0, Stream.REPORT, number)
        draws.clock[random.integers(calls, size=BLOCK), np.arange(BLOCK)] += error
        flights = simulator.fly(simulator.table_law(table.for_flight(), BLOCK), draws)
        values.append(np.where(flights.failed, np.inf, flights.signals[-1, cost].max(axis=0)))
    return np.concatenate(values)


class OwnLoop:
    """A table as a user's law, so that it is called on another table's cycles."""

    def __init__(self, table):
        self.table = table
        self.guidance = Guidance(table)

    def __deepcopy__(self, memo):
        return OwnLoop(self.table)

    def __call__(self, t, x, sensed):
        return self.guidance.update(t, x).u


def misses_in_a_loop_of(period, table, trials):
    knots = 40 * period * np.arange(np.ceil(table.times[-1] / (40 * period)) + 1)
    steps = len(knots) - 1
    stand_in = replace(
        table,
        times=knots,
        nominal_states=np.array(
            [np.interp(knots, table.times, x) for x in table.nominal_states.T]
        ).T,
        nominal_controls=np.full((steps, 1), table.nominal_controls.mean()),
        gains=np.zeros((steps, 4 * steps)),
        **dict.fromkeys(("predictor", "envelope", "test_samples")),
    )
    settings = {"guidance.knots_s": knots.tolist(), "guidance.rate_hz": 1 / period}
    scenario = load_scenario(VERSION_1 / "mars-entry.toml", settings)
    compared = scenario.compare(stand_in, trials, laws={"own": OwnLoop(table.for_flight())})
    return compared["own"].results.values["miss_km"]


@pytest.mark.long
def test_the_first_releases_entry_table_survives_a_real_clock():
    table = GuidanceTable.load(VERSION_1 / "tables" / "mars-entry.agt")
    scenario = load_scenario(VERSION_1 / "mars-entry.toml", {"clock.jitter_s": 1e-3})
    flown = [objective_with_wild_times(scenario, table, 4, error, 250) for error in (0, 32, -32)]
    for misses in (*flown, misses_in_a_loop_of(0.8, table, 512)):
        assert np.quantile(misses, 0.99) < 1.2


@pytest.mark.long
def test_a_wild_time_costs_a_progress_table_almost_nothing():
    name = "mars-aerocapture-realistic"
    usual, wild = (
        objective_with_wild_times(load_scenario(name), released(name), 4, error, 300)
        for error in (0, 32)
    )
    assert np.any(wild != usual)
    assert np.quantile(wild, 0.95) < np.quantile(usual, 0.95) + 0.3
