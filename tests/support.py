"""Builders that several test files share."""

import os
import shutil
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer.hil._targets import TARGETS
from aerosteer.steering import Problem
from aerosteer.table import Corridor, GuidanceTable

ROOT = Path(__file__).parents[1]
# The Cortex-M4F shares its port with the M7, and is the slowest to emulate.
EACH_TARGET = [
    pytest.param(name, marks=pytest.mark.long if name == "cortex-m4f" else ()) for name in TARGETS
]


def reference(relative):
    """A file of third-party reference data, which is kept beside the repository."""
    path = ROOT.parent / "shared" / "data" / relative
    if not path.exists():
        pytest.skip(f"the third-party reference data {relative} is not installed")
    return path


def released(name, version=None):
    """A bundled scenario's table: today's, or the one kept from an earlier release."""
    folder = ROOT / "tests" / f"version{version}" if version else ROOT
    return GuidanceTable.load(folder / "tables" / f"{name}.agt")


def random_table(seed, n=3, m=2, steps=4, limit=2.0):
    random = np.random.default_rng(seed)
    causal = np.kron(np.tril(np.ones((steps, steps))), np.ones((m, n)))
    states = random.normal(size=(steps + 1, n)) * 10
    return GuidanceTable(
        states={f"x{i}": "m" for i in range(n)},
        controls={f"u{i}": "" for i in range(m)},
        times=np.cumsum(random.uniform(0.5, 2, steps + 1)),
        nominal_states=states,
        nominal_controls=random.uniform(-1, 1, (steps, m)),
        gains=random.normal(size=causal.shape) * causal,
        limits=np.array([[-limit] * m, [limit] * m]),
        entry_state=states[0],
        provenance={"scenario": "größe"},
    )


def scalar(dynamics, **options):
    """A problem with one state and one step, and a table with no feedback for it."""
    settings = {"knots": [0, 1], "initial_mean": [1], "metrics": {"x": lambda x, u, psi: x}}
    names = {"states": {"x": ""}, "controls": {"u": ""}}
    problem = Problem(dynamics=dynamics, **names, **settings | options)
    table = GuidanceTable(
        **names,
        times=np.array(problem.knots, dtype=float),
        nominal_states=np.ones((2, 1)),
        nominal_controls=np.zeros((1, 1)),
        gains=np.zeros((1, 1)),
        limits=np.array([[-1.0], [1.0]]),
        entry_state=np.ones(1),
    )
    return problem, table


def full_table(seed=0, n=3, m=2, steps=4):
    """With every optional section. Deviations up to 1 are verified, and up to 5 plausible."""
    random, table = np.random.default_rng(seed), random_table(seed, n, m, steps)
    samples = table.nominal_states[:-1] + random.normal(size=(2, steps, n))
    samples[1, 2] += 100
    return replace(
        table,
        predictor=0.3 * random.normal(size=(steps, n, 1 + 2 * (n + m))),
        envelope=np.tile([-5.0, -1, 1, 5], (steps, n, 1)),
        test_samples=samples,
        corridor=Corridor(n // 2, -1, np.array([[0.0, -1, 1], [10, -3, 5], [20, -3, 5]])),
    )


def needs(*tools):
    """Skips without the tools; in CI, which installs them, their absence is a failure."""
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        (pytest.fail if os.environ.get("AEROSTEER_ALL_TOOLS") else pytest.skip)(
            f"needs {', '.join(missing)}"
        )


def with_crc(data):
    """`data` with its size field and checksum repaired."""
    body = bytearray(data[:-4])
    body[12:16] = struct.pack("<I", len(data))
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def exponential_density(altitude_km, scale_height_km=10.0):
    return 0.02 * np.exp(-np.asarray(altitude_km) / scale_height_km)


def markov_draws(random, count, altitude_km, length_km):
    """Unit-variance draws with exponential correlation, by a dense factor."""
    correlation = np.exp(-np.abs(altitude_km - altitude_km[:, None]) / length_km)
    return random.standard_normal((count, len(altitude_km))) @ np.linalg.cholesky(correlation).T


def write_ensemble(folder, count, seed=0):
    """Mars-like profiles, one a file: descending, with an index column, on shifted grids."""
    from aerosteer.atmosphere import mars_mean

    folder.mkdir()
    header = ",HgtMOLA,LatPC,LonW,Denkgm3,Temp,EWind,EWTot,NWind,NWTot,VWind,DensP"
    random, levels = np.random.default_rng(seed), np.arange(130.0, 0, -1)
    for i, draw in enumerate(markov_draws(random, count, levels, 8.0)):
        altitude = levels + round(random.uniform(-0.5, 0.5), 2)
        mean = mars_mean()(altitude * 1e3)
        rows = zip(altitude, mean, mean * (1 + 0.05 * draw), strict=True)
        lines = [
            f"{j},{h:.2f},0.69,0.53,{a:.4e},121.5,13.7,18.1,20.0,5.8,1.4,{b:.6e}"
            for j, (h, a, b) in enumerate(rows)
        ]
        (folder / f"out{i + 1}.csv").write_text("\n".join([header, *lines]))
    return folder
