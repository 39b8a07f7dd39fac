"""A two-phase numerical predictor-corrector for aerocapture, in the manner of FNPAG (Lu, Cerimele,
Tigges and Matz, 2015).

Each call predicts the rest of the pass, on the nominal models scaled by filtered ratios of sensed
to modelled drag and lift. It finds the constant bank that reaches the target apoapsis, or the one
that needs the least Δv. Phase 1 flies nearly lift up until that bank has grown to the one planned
for phase 2, which is the moment that solving for a switching time would give. Phase 2 flies the
bank found. Its sign comes from the corridor, or from predictions with either sign.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numba
import numpy as np

from ...numerics import compiled
from ...sim.internal import CompiledLaw, pointer, records, reset_function, update_function
from ...symbolic import WIDTH, call
from ...table import GuidanceTable
from ...vehicle import DRAG, LATERAL_ERROR, LIFT, SIGN_COMMAND, AirData
from ..flight import NOMINAL
from ._air_estimate import ESTIMATE, calibrate, is_sensible, reset_estimate, update_ratios
from ._corrector import least_delta_v, outcome_at, reaching_apoapsis
from ._keys import AerocaptureSettings
from ._pass import PlanarPass
from ._plane import TargetPlane
from ._predicted_pass import (
    PASS_ROWS,
    Air,
    Given,
    Navigated,
    Outcome,
    full_predictor,
    planar_predictor,
)

_NAVIGATED = Navigated(*range(len(Navigated._fields)))  # the number of each row
_GIVEN = Given(*range(len(Given._fields)))
_AIR = Air(*range(len(Air._fields)))
_GOES_ON = 0  # the row of a pass that says so

_SETTINGS = ("second_cos_bank", "smoothing_time_s", "reversal_ratio", "reversal_gain_m_s")
_EQUATIONS = ("air", "start", "step", "outcome")
_LANE = np.dtype(
    [
        *((name, np.float64) for name in _SETTINGS),
        ("first_cos_bank", np.float64),
        ("max_cos_bank", np.float64),
        ("max_roll_rate", np.float64),
        ("sensible_drag", np.float64),
        ("aim", np.float64),  # the target apoapsis over the one to reach
        ("minimises_delta_v", np.int64),
        ("guards_first_phase", np.int64),
        ("has_sign", np.int64),  # false in the plane
        ("predicts_reversals", np.int64),
        ("navigated_channels", np.int64, len(_NAVIGATED)),
        ("drag_channel", np.int64),
        ("lift_channel", np.int64),
        ("error_channel", np.int64),
        *((f"{name}_address", np.int64) for name in _EQUATIONS),
        # What the law remembers
        ("phase", np.int64),  # 0 until the first call
        ("time", np.float64),
        ("bank", np.float64),
        ("sign", np.float64),
        ("solution", np.float64),  # the constant cosine of bank that was last found
        ("demand", np.float64),
        ("estimate", ESTIMATE),
        # The rows that the equations work on
        ("navigated", np.float64, (len(_NAVIGATED), WIDTH)),
        ("given", np.float64, (len(_GIVEN), WIDTH)),
        ("air", np.float64, (len(_AIR), WIDTH)),
        ("passes", np.float64, (PASS_ROWS, WIDTH)),
        ("moved", np.float64, (PASS_ROWS, WIDTH)),
        ("outcomes", np.float64, (len(Outcome._fields), WIDTH)),
    ]
)

_MOST_STEPS = 400  # each is up to 0.4 √(scale height × radius) long: together, about a revolution
# Around the last solution: fine near it, and wide enough to find it again after a surprise.
_SPREAD = (-2.0, -0.25, -0.06, -0.012, 0.012, 0.06, 0.25, 2.0)
assert len(_SPREAD) == WIDTH
_FINE_SPREAD = 0.25
# A reversal is due when the lateral error has come a little under half of the way to its predicted
# end. Before this share of the way, the second prediction is saved.
_EARLIEST_REVERSAL = 0.2


class _Plan(NamedTuple):
    """A constant bank, and what it is predicted to give."""

    cos_bank: float
    delta_v: float
    lateral_error: float


@compiled
def _evaluate(address: int, x: Any, given: Any, out: Any) -> None:
    call(address, (WIDTH, x.ctypes.data, given.ctypes.data, 0, 0, 0, out.ctypes.data))


@compiled
def _predict(lane: Any) -> None:
    """Fly each candidate from the navigated state to the end of its pass, and fill in outcomes."""
    passes = lane.passes
    moved = lane.moved
    _evaluate(lane.start_address, lane.navigated, lane.given, passes)
    for _ in range(_MOST_STEPS):
        _evaluate(lane.step_address, passes, lane.given, moved)
        any_flying = False
        for candidate in range(WIDTH):
            if passes[_GOES_ON, candidate]:
                for row in range(PASS_ROWS):
                    passes[row, candidate] = moved[row, candidate]
                any_flying |= passes[_GOES_ON, candidate] > 0
        if not any_flying:
            break
    _evaluate(lane.outcome_address, passes, lane.given, lane.outcomes)


@compiled
def _plan(lane: Any, sign: float) -> _Plan:
    """The best constant bank that has this sign."""
    controls = lane.given[_GIVEN.cos_bank]
    most = lane.max_cos_bank
    for candidate in range(WIDTH):
        controls[candidate] = min(max(lane.solution + _SPREAD[candidate], -most), most)
    lane.given[_GIVEN.sign].fill(sign)
    _predict(lane)
    if lane.minimises_delta_v:
        control = least_delta_v(controls, lane.outcomes)
    else:
        control = reaching_apoapsis(controls, lane.outcomes, lane.aim)
    delta_v, lateral_error = outcome_at(controls, lane.outcomes, control)
    return _Plan(control, delta_v, lateral_error)


@compiled
def _await_switch(lane: Any, lateral_error: float) -> None:
    """Phase 1: start phase 2 once the constant bank has grown to the planned one."""
    last = lane.solution
    plan = _plan(lane, lane.sign)
    has_jumped = plan.cos_bank < last - _FINE_SPREAD
    if lane.guards_first_phase and has_jumped and plan.cos_bank <= lane.second_cos_bank:
        # It was found between candidates that are far apart, so look closely before acting on it.
        lane.solution = lane.second_cos_bank
        plan = _plan(lane, lane.sign)
    lane.solution = plan.cos_bank
    lane.demand = lane.first_cos_bank
    if plan.cos_bank <= lane.second_cos_bank:
        lane.phase = 2
        lane.demand = plan.cos_bank
    elif lane.guards_first_phase and plan.cos_bank > lane.first_cos_bank:
        # The first bank would fall short of the target, and the switch would never come.
        lane.demand = plan.cos_bank
        _consider_reversal(lane, plan, lateral_error)


@compiled
def _follow_plan(lane: Any, lateral_error: float, elapsed: float) -> None:
    """Phase 2: move the demand toward the constant bank, and reverse if that is due."""
    plan = _plan(lane, lane.sign)
    lane.solution = plan.cos_bank
    if elapsed > 0:
        lane.demand += (lane.solution - lane.demand) * elapsed / (elapsed + lane.smoothing_time_s)
    _consider_reversal(lane, plan, lateral_error)


@compiled
def _consider_reversal(lane: Any, plan: _Plan, lateral_error: float) -> None:
    """Reverse once that leaves a set fraction of the lateral error, if it also saves Δv.

    The error that is left lies on the new side, so that a later reversal can shrink it again.
    """
    if not lane.predicts_reversals:
        return
    overshoot = lane.sign * plan.lateral_error
    if not 0 < _EARLIEST_REVERSAL * overshoot < lane.sign * lateral_error:
        return
    other = _plan(lane, -lane.sign)
    other_overshoot = -lane.sign * other.lateral_error
    is_due = overshoot > lane.reversal_ratio * other_overshoot
    if is_due and plan.delta_v - other.delta_v > lane.reversal_gain_m_s:
        lane.sign = -lane.sign
        lane.solution = other.cos_bank
        lane.demand = other.cos_bank


@compiled
def _estimate_air(lane: Any, channels: Any, elapsed: float) -> None:
    """Filter the accelerometer's reading, and give the ratios to the predictions."""
    sensed = channels[lane.drag_channel], channels[lane.lift_channel]
    modelled = lane.air[_AIR.drag, 0], lane.air[_AIR.lift, 0]
    update_ratios(lane.estimate, sensed, modelled, elapsed)
    lane.given[_GIVEN.drag_ratio].fill(lane.estimate.drag_ratio)
    lane.given[_GIVEN.lift_ratio].fill(lane.estimate.lift_ratio)


@compiled
def _read_state(lane: Any, channels: Any, elapsed: float) -> None:
    """Put the navigated state and the roll rate in the rows, and evaluate the air there."""
    for row in range(len(lane.navigated)):
        lane.navigated[row].fill(channels[lane.navigated_channels[row]])
    bank = lane.navigated[_NAVIGATED.bank, 0]
    rate = (bank - lane.bank) / elapsed if elapsed > 0 else 0.0
    lane.given[_GIVEN.roll_rate].fill(min(max(rate, -lane.max_roll_rate), lane.max_roll_rate))
    lane.bank = bank
    _evaluate(lane.air_address, lane.navigated, lane.given, lane.air)


@reset_function
def _reset(context: int) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    lane.phase = 0
    lane.demand = lane.first_cos_bank
    lane.solution = lane.max_cos_bank
    lane.given[_GIVEN.aim].fill(lane.aim)
    reset_estimate(lane.estimate)
    return 0


@update_function
def _update(context: int, t: float, channels: Any, commands: Any) -> int:
    lane = numba.carray(pointer(context), 1, _LANE)[0]
    if lane.has_sign and (lane.phase == 0 or not lane.predicts_reversals):
        lane.sign = commands[SIGN_COMMAND]  # the corridor's
    if lane.phase == 0:
        lane.phase = 1
        lane.time = t
    elapsed = max(t - lane.time, 0.0)  # jitter can put time stamps out of order
    lane.time += elapsed
    _read_state(lane, channels, elapsed)

    drag = channels[lane.drag_channel]
    if is_sensible(lane.estimate, drag, lane.sensible_drag) and lane.air[_AIR.depth, 0] > 0:
        _estimate_air(lane, channels, elapsed)
        if lane.phase == 1:
            _await_switch(lane, channels[lane.error_channel])
        else:
            _follow_plan(lane, channels[lane.error_channel], elapsed)
    elif lane.phase == 1:
        calibrate(lane.estimate, drag, lane.air[_AIR.drag, 0])
    commands[0] = lane.demand
    if lane.has_sign:
        commands[SIGN_COMMAND] = lane.sign
    return 0


class PredictorCorrector:
    name = "predictor-corrector"

    def __init__(
        self,
        settings: AerocaptureSettings,
        planar: PlanarPass,
        plane: TargetPlane | None,
        table: GuidanceTable,
        channels: Sequence[str],
    ) -> None:
        """`plane` is None on the planar model. The table gives the limit on the cosine of bank,
        and the lowest point of a nominal pass. Guidance acts where drag is over 0.1 % of that at
        this point, and density over 0.02 %."""
        planar = replace(planar, step_scale=settings.baseline.prediction_step_scale)
        flight = planar.flight
        lowest_radius = flight.radius(table.nominal_states.T).min()
        radii = np.linspace(lowest_radius, planar.entry_radius, 200)
        altitudes = flight.altitude([radii])
        density = flight.density.mean(altitudes)
        is_thin = density <= 2e-4 * density[0]
        thin_altitude = altitudes[np.argmax(is_thin)] if is_thin[-1] else altitudes[-1]
        thickest = AirData(density[0], planar.entry_speed, flight.speed_of_sound(altitudes[0]))
        peak = flight.aerodynamics.accelerations(thickest, NOMINAL)
        if plane:
            exit_altitude = 1e3 * settings.exit_altitude_km
            self._predictor = full_predictor(plane, planar, thin_altitude, exit_altitude)
        else:
            self._predictor = planar_predictor(planar, thin_altitude)

        def place(channel: str) -> int:
            """The planar model lacks some channels, and its equations ignore what is in them."""
            return channels.index(channel) if plane or channel in channels else 0

        self._ratio_at_entry_radius = planar.target.apoapsis / planar.entry_radius
        self._max_cos_bank = min(float(abs(table.limits).max()), 1.0)
        self._navigation = settings.navigation
        self._has_sign = plane is not None
        self._constants = {
            "max_cos_bank": self._max_cos_bank,
            "max_roll_rate": plane.flight.roll.max_rate if plane else 0.0,
            "sensible_drag": 1e-3 * peak.drag,
            "has_sign": self._has_sign,
            "navigated_channels": [place(name) for name in Navigated._fields],
            "drag_channel": place(DRAG),
            "lift_channel": place(LIFT),
            "error_channel": place(LATERAL_ERROR),
            **{f"{name}_address": getattr(self._predictor, name).address for name in _EQUATIONS},
        }

    def runtime(self, settings: Mapping[str, Any], lanes: int) -> CompiledLaw:
        aim = 1 / (1 + settings["apoapsis_bias_percent"] / 100)
        most = self._max_cos_bank
        minimises_delta_v = settings["objective"] == "delta-v"
        values = {
            **self._constants,
            **{name: settings[name] for name in _SETTINGS},
            "first_cos_bank": np.clip(settings["first_cos_bank"], -most, most),
            "aim": min(aim, self._ratio_at_entry_radius),  # never aim inside the atmosphere
            "minimises_delta_v": minimises_delta_v,
            # Planar apoapsis targeting keeps the plain first phase, so stored settings still suit.
            "guards_first_phase": self._has_sign or minimises_delta_v,
            "predicts_reversals": self._has_sign and settings["reversals"] == "predicted",
        }
        memory = records(_LANE, lanes, values)
        keys = self._navigation
        estimate = memory["estimate"]
        estimate["filter_time_s"] = settings["filter_time_s"]
        estimate["noise_variance"] = (keys.scale * keys.accelerometer_noise_m_s2) ** 2
        estimate["stated_bias_variance"] = (keys.scale * keys.accelerometer_bias_m_s2) ** 2
        return CompiledLaw(_update, _reset, memory, kept=self)
