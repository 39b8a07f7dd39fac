"""A boat crosses an uncertain current: two controls, and two fields over the plane."""

import numpy as np

from aerosteer.fields import Field, Matern, SquaredExponential
from aerosteer.sim import simulate
from aerosteer.steering import Chance, Navigation, Parameter, Problem, Quadratic, Refinement, solve


def dynamics(x: np.ndarray, u: np.ndarray, psi: np.ndarray) -> list[float]:
    speed, heading = u
    along, across, efficiency = psi
    return [
        efficiency * speed * np.cos(heading) + across,
        efficiency * speed * np.sin(heading) + along,
    ]


# The current runs north, fastest in mid-stream. Three moored buoys have measured it.
along = Field(
    SquaredExponential(sigma=0.15, length=[120, 250]),
    over=lambda x: x,
    mean=lambda z: 0.8 * np.sin(np.pi * z[0] / 600),
).condition([[150, 20], [300, -10], [450, 30]], values=[0.62, 0.9, 0.5], noise=0.05)

problem = Problem(
    name="river-crossing",
    states={"east": "m", "north": "m"},
    controls={"speed": "m/s", "heading": "rad"},
    dynamics=dynamics,
    fields={"along": along, "across": Field(Matern(0.05, length=150, nu=2.5), over=lambda x: x)},
    parameters={"efficiency": Parameter(mean=1.0, sigma=0.03)},
    knots=[0, 50, 100, 150, 200, 240, 270, 300],
    initial_mean=[0, 0],
    initial_covariance=np.diag([0, 5**2]),
    navigation=Navigation(white=1.0, bias=0.5),
    control_limits=([0, -1.5], [3, 1.5]),
    control_guess=[2, 0],
    costs=[Quadratic(control=np.diag([1, 4]), nominal_control=np.diag([1, 0]))],
    constraints=[
        Chance("engine", lambda x, u, psi: u["speed"], upper=3, risk=0.01),
        Chance("rock", lambda x, u, psi: np.hypot(x[0] - 300, x[1] - 40), lower=60, risk=0.01),
    ],
    terminal_mean=[600, 0],
    terminal_covariance=4**2 * np.eye(2),
    metrics={"miss_m": lambda x, u, psi: np.hypot(x[0] - 600, x[1])},
    max_step=5,
)

solution = solve(problem, refine=Refinement(rounds=2))
solution.table.save("river-crossing.agt")
for name, table in {"open": solution.table.without_feedback(), "closed": solution.table}.items():
    results = simulate(problem, table, 5000)
    rock = max(c.measured for c in results.constraints if c.name == "rock")
    print(f"{name} loop: p99 miss {results.metrics['miss_m'].p99:.1f} m, near the rock {rock:.2%}")
