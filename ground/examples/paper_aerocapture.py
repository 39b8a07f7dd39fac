"""The aerocapture with the paper's own settings: Δv after each of three iterations.

The paper's mean atmosphere is not published, so its 314 m/s is for a different one than ours.

Δv has a kink at the target apoapsis, and the paper linearises whichever side the nominal is on.
The first guess lies on the kink itself, so both starts are shown. Give a file name to save a plot.
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from aerosteer.scenario import load_scenario

PAPER = {
    "design.iterations": 3,
    "design.kink": "nominal",
    "design.control_weight": 0.02,
    "design.dynamic_pressure_weight": 1.0,
    "design.delta_v_unit_m_s": 3550.7,  # √(μ / planet radius)
    "design.control_trust": 0.1,
    "design.apoapsis_trust_km": 339.7,
}
MU, TARGET = 4.2828e13, 5 * 3397e3


def apoapsis(state: np.ndarray) -> float:
    r, v, angle = state
    a = MU / (2 * MU / r - v**2)
    return float(a * (1 + np.sqrt(1 - (r * v * np.cos(angle)) ** 2 / (MU * a))))


figure = Figure(figsize=(10, 4), layout="constrained")
for axes, (start, guess) in zip(
    figure.subplots(1, 2), {"below": -1e-4, "above": 1e-4}.items(), strict=True
):
    scenario = load_scenario("mars-aerocapture", {**PAPER, "design.control_guess": guess})
    print(f"Starting just {start} the target apoapsis:")
    side = start
    for number, iterate in enumerate(scenario.design(refine=False).history, 1):
        assert iterate.table is not None
        results = scenario.simulate(iterate.table, 5000)
        flown = results.metrics["delta_v_m_s"]
        print(
            f"  iteration {number}, linearised {side}: p50 {flown.p50:.0f}, p99 {flown.p99:.0f} "
            f"m/s, {results.failed} failed"
        )
        side = "above" if apoapsis(iterate.table.nominal_states[-1]) > TARGET else "below"
        bins = np.arange(275, 425, 2).tolist()
        axes.hist(results.values["delta_v_m_s"], bins, histtype="step", label=f"iteration {number}")
    axes.set(title=f"starting {start} the target", xlabel="Δv, m/s", ylabel="trials")
    axes.legend()
print("The paper, on its own mean atmosphere: p99 314 m/s after iteration 3.")
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
