"""The progress law for a plain problem: its gradient, its optimum, and its checkpoints."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from aerosteer import InputError
from aerosteer.fields import Field, Matern
from aerosteer.sim import simulate
from aerosteer.sim.internal import Clock, Simulator, Stream, Truth
from aerosteer.steering import (
    Chance,
    Event,
    Navigation,
    Percentile,
    Problem,
    ProgressLaw,
    Quadratic,
    Training,
    solve,
)
from aerosteer.steering.training import Start, _checkpoint, _course, _loss, task_for, train
from aerosteer.steering.training._batch import Batch
from aerosteer.steering.training._kernels import Kernels
from aerosteer.steering.training._trials import Trials
from aerosteer.steering.training._weights import Weights
from aerosteer.table import GuidanceTable

pytestmark = pytest.mark.long  # training's loops take half a minute to compile
LANES = 16


def cart(**changes):
    """It crosses a line at 10 m in a gusty wind, and should do so at 1 m/s."""
    settings = {
        "states": {"position": "m", "speed": "m/s"},
        "controls": {"push": "m/s2"},
        "dynamics": lambda x, u, psi: [x[1], u[0] + psi["wind"] - 0.05 * x[1] ** 2],
        "fields": {"wind": Field(Matern(0.05, 3), over=lambda x: x[0], domain=(-2, 14))},
        "knots": np.linspace(0, 6, 7),
        "initial_mean": [0, 2],
        "initial_covariance": np.diag([0.2, 0.1]) ** 2,
        "process_noise": np.diag([0, 0.01]) ** 2,
        "navigation": Navigation(white=0.02, bias=0.01),
        "costs": [
            Percentile(lambda x, u, psi: [x[1] - 1, 1 - x[1]], risk=0.05),
            Quadratic(control=0.1, nominal_control=0.1),
        ],
        "events": [Event("line", lambda x, u, psi: 10 - x[0])],
        "time_limit": 12,
        "max_step": 0.125,
    }
    return Problem(**settings | changes)


SHAPE = ProgressLaw(
    period=0.25,
    rows=5,
    history=2,
    memory=("speed", 2),
    hinges=3,
    start=("position", 0.9),
    progress="position",
)


@pytest.fixture(scope="module")
def convex():
    return solve(cart(), refine=False).table


class Bench:
    """A random law, flown by training's own loop on the first trials of its stream."""

    def __init__(self, convex, shape, clock):
        task = task_for(cart(), convex, shape, seed=0)
        self.task = task = replace(task, truth=replace(task.truth, clock=clock))
        self.random = np.random.default_rng(1)
        self.weights = Weights.of(task.table)
        self.weights.centres[:] = np.linspace([1, 2], [12, 1], len(self.weights.centres))
        self.weights.units[:] = 0.03 * self.random.standard_normal(self.weights.units.shape)
        self.weights.hinge_weights[:] = self.random.standard_normal(
            self.weights.hinge_weights.shape
        )
        self.weights.units[:] = self.weights.units.astype(np.float32)
        self.simulator = Simulator(task.truth, task.table)
        schedule = self.simulator.schedule
        kernels = Kernels(task, self.simulator, schedule)
        rows = self.weights.rows(task.table)
        self.batch = Batch(self.simulator, kernels, rows, LANES, ThreadPoolExecutor(1))
        trials = Trials(self.simulator, schedule, seed=0)
        self.inputs = trials.unpack(trials.take(0, LANES))

    def fly(self):
        return self.batch.fly(self.weights.rows(self.task.table), 0.0, *self.inputs)


CASES = [
    (SHAPE, Clock(offset=0.1, jitter=0.002, command_delay=0.3)),
    (ProgressLaw(period=0.25, rows=4, hinges=9), Clock()),
]


@pytest.mark.parametrize(("shape", "clock"), CASES)
def test_training_flies_what_the_c_runtime_flies(convex, shape, clock):
    bench = Bench(convex, shape, clock)
    ending = bench.fly()
    table = bench.weights.into(bench.task.table)
    simulator = Simulator(bench.task.truth, table)
    draws = simulator.dispersions.block(0, Stream.TRAINING, 0).take(np.arange(LANES))
    flights = simulator.fly(simulator.table_law(table.for_flight(), LANES), draws)
    assert not flights.failed.all()
    assert list(ending.failed) == list(flights.failed)
    # Training finds a trial's end by interpolation, and the simulator by a shorter step.
    assert ending.signals[:-2] == pytest.approx(flights.signals[:-2], abs=2e-3)
    assert ending.signals[-1, :2] == pytest.approx(flights.signals[-1, :2], abs=2e-3)
    assert np.ptp(ending.signals[-1, 1]) > 0.05


@pytest.mark.parametrize(("shape", "clock"), CASES)
def test_the_gradient_agrees_with_differences(convex, shape, clock):
    bench = Bench(convex, shape, clock)
    weights = bench.weights
    weights.units[0, :, :-1] = 0  # as in training, so that the command does not jump at the start
    ending = bench.fly()
    by_signal = bench.random.standard_normal(ending.signals.shape)
    nothing = np.zeros(LANES)
    gradients = bench.batch.gradients(by_signal, nothing, nothing > 0, np.ones(1)).law.copy()

    along_units = bench.random.standard_normal(weights.units.shape)
    along_units[0, :, :-1] = 0
    along_hinges = bench.random.standard_normal(weights.hinge_weights.shape)
    exact = [
        np.vdot(by_units, along_units) + np.vdot(by_hinges, along_hinges)
        for by_units, by_hinges in map(weights.split, gradients)
    ]

    def loss_after(move):
        weights.units += move * along_units
        weights.hinge_weights += move * along_hinges
        return np.sum(bench.fly().signals * by_signal, axis=(0, 1))

    def errors_at(step):
        differences = (loss_after(step) - loss_after(-2 * step)) / (2 * step)
        loss_after(step)
        return np.abs(differences - exact) / np.abs(exact).mean()

    # A long step passes a hinge's kink in some trials, and a short one meets rounding.
    errors = np.array([errors_at(step) for step in (1e-4, 1e-5, 1e-6)])
    assert errors.min(axis=0).max() < 2e-3


def walk(**changes):
    """x' = u, pushed at the end of each second."""
    settings = {
        "states": {"x": "m"},
        "controls": {"u": "m/s"},
        "dynamics": lambda x, u, psi: u,
        "knots": range(6),
        "initial_mean": [0],
        "initial_covariance": 1,
        "process_noise": 0.25,
        "navigation": Navigation(white=1e-3),
        "costs": [Quadratic(state=1, control=1, nominal_control=1, desired=0)],
        "max_step": 1,
    }
    return Problem(**settings | changes)


def test_training_from_nothing_finds_the_riccati_gains():
    problem = walk()
    task = task_for(
        problem, solve(problem, refine=False).table, ProgressLaw(period=1, rows=5, hinges=0), 0
    )
    table, trained = train(replace(task, starts=[Start(np.zeros((5, 1)))]), Training(steps=400))
    to_go = 0.0
    gains = []
    for _ in range(5):
        gains.insert(0, -to_go / (1 + to_go))
        to_go = 1 + to_go / (1 + to_go)
    assert np.diag(table.gains) == pytest.approx(gains, abs=0.06)
    assert trained.steps == 400


@pytest.fixture(scope="module")
def folding():
    """y must end at |x|, which no linear law can do."""
    return Problem(
        states={"x": "", "y": ""},
        controls={"u": ""},
        dynamics=lambda x, u, psi: [0, u[0]],
        knots=[0, 1, 2, 3],
        initial_mean=[0.1, 0],
        initial_covariance=np.diag([1, 0]),
        navigation=Navigation(white=0.01),
        costs=[
            Percentile(lambda x, u, psi: [x[1] - abs(x[0]), abs(x[0]) - x[1]], risk=0.05),
            Quadratic(control=0.01, nominal_control=0.01),
        ],
        metrics={"miss": lambda x, u, psi: abs(x[1] - abs(x[0]))},
        max_step=0.5,
    )


def test_hinges_do_what_a_linear_law_cannot(folding):
    def miss(hinges):
        law = ProgressLaw(period=0.5, rows=3, hinges=hinges)
        table = solve(folding, law=law, training=Training(steps=400)).table
        return simulate(folding, table, 2000).percentile("miss", 0.95).value

    assert miss(hinges=0) > 0.7
    assert miss(hinges=6) < 0.2


def test_a_constraint_is_held_with_margin():
    limit = Chance("push", lambda x, u, psi: u[0], lower=-0.8, upper=0.8, risk=0.05, knots=[0])
    law = ProgressLaw(period=1, rows=5, hinges=0)
    problem = walk(constraints=[limit])
    free = solve(walk(), refine=False).table
    table = solve(problem, law=law, training=Training(steps=500)).table
    assert simulate(problem, free, 4000).constraints[0].measured > 0.15
    assert 0.002 < simulate(problem, table, 4000).constraints[0].measured < 0.05


def test_a_limit_that_is_still_broken_at_the_end_is_mended(monkeypatch):
    def breaks(mendings):
        monkeypatch.setattr(_course, "_MOST_MENDINGS", mendings)
        table = solve(problem, law=law, training=Training(steps=600)).table
        return simulate(problem, table, 4000).constraints[0].measured

    def cheaply(self, goals):
        usual(self, goals)
        self.prices[:] = 0.03

    usual = _loss.Loss.__init__
    monkeypatch.setattr(_loss.Loss, "__init__", cheaply)
    monkeypatch.setattr(_loss, "_LEAST_PRICE", 0.01)
    monkeypatch.setattr(_loss, "_PRICE_RATE", 0)
    limit = Chance("push", lambda x, u, psi: u[0], lower=-0.8, upper=0.8, risk=0.12, knots=[0])
    problem = walk(constraints=[limit])
    law = ProgressLaw(period=1, rows=5, hinges=0)
    assert breaks(mendings=3) < 0.14 < 0.2 < breaks(mendings=0)


class Interrupt(Exception):
    pass


def trained(checkpoint=None, stop_at=None, steps=40):
    def progress(done, total):
        if total == steps and done == stop_at:
            raise Interrupt

    training = Training(steps=steps, trials=64, checkpoint=checkpoint)
    return solve(cart(), law=SHAPE, training=training, max_iterations=2, progress=progress)


@pytest.fixture(scope="module")
def whole():
    return trained()


@pytest.mark.parametrize("stop_at", [20, 31, 36])
def test_an_interrupted_training_resumes_to_the_same_table(whole, stop_at, tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "_SAVE_PERIOD_S", 0)
    with pytest.raises(Interrupt):
        trained(tmp_path / "cart.agt", stop_at)
    assert [path.suffix for path in tmp_path.iterdir()] == [".resume"]
    resumed = trained(tmp_path / "cart.agt")
    assert resumed.training.resumed_at == stop_at - 1
    assert bytes(resumed.table) == bytes(whole.table)
    assert list(tmp_path.iterdir()) == []


def test_a_damaged_checkpoint_or_another_designs_is_not_used(whole, tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "_SAVE_PERIOD_S", 0)
    with pytest.raises(Interrupt):
        trained(tmp_path / "cart.agt", 20)
    (kept,) = tmp_path.iterdir()
    assert trained(tmp_path / "cart.agt", steps=24).training.resumed_at is None
    kept.write_bytes(kept.read_bytes()[:-100])
    with pytest.warns(UserWarning, match="is damaged, so training starts anew"):
        assert bytes(trained(tmp_path / "cart.agt").table) == bytes(whole.table)


def test_the_table_does_not_depend_on_the_threads(whole, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert bytes(trained().table) == bytes(whole.table)


def test_a_trained_table_is_ready_for_flight(whole):
    table = GuidanceTable.from_flight(whole.table.for_flight())
    assert bytes(table) == bytes(whole.table)
    assert len(table.test_calls) == 10
    quiet = cart(initial_covariance=0, process_noise=0, navigation=Navigation())
    quiet = replace(quiet, fields={"wind": Field(Matern(1e-9, 3), over=lambda x: x[0])})
    results = simulate(quiet, table, 8)
    assert results.state_mean == pytest.approx(table.plan.nominal_states, abs=1e-6)
    assert Simulator(Truth(cart()), table).truth.period == SHAPE.period


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ProgressLaw(period=0), "period"),
        (lambda: ProgressLaw(period=1, rows=4, history=4), "history must be"),
        (lambda: ProgressLaw(period=1, hinges=65), "hinges must be"),
        (lambda: ProgressLaw(period=1, memory=("x", 9)), "memory must be"),
        (lambda: ProgressLaw(period=1, clock_share=0), "clock_share"),
        (lambda: Training(trials=100), "multiple of 16"),
        (lambda: solve(walk(), training=Training()), "give law="),
        (lambda: solve(walk(), law=ProgressLaw(period=1), refine=False), "takes training"),
        (lambda: solve(walk(), law=ProgressLaw(period=1, progress="y")), "did you mean 'x'"),
        (lambda: solve(walk(terminal_mean=[0]), law=ProgressLaw(period=1)), "terminal_mean"),
        (lambda: solve(walk(), law=ProgressLaw(period=1, start=("x", 5))), "never starts"),
    ],
)
def test_bad_options_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
