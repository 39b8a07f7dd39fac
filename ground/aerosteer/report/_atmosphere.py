"""An atmosphere's data beside its fitted model."""

import numpy as np
from matplotlib.figure import Figure

from ..atmosphere import Atmosphere


def plot_atmosphere(atmosphere: Atmosphere) -> Figure:
    """The mean, the spread and, for an ensemble, the correlation."""
    mean, fit, h = atmosphere.mean, atmosphere.fit, atmosphere.mean.altitude_m
    figure = Figure(figsize=(13 if fit else 9, 4.6), layout="constrained")
    density, spread, *rest = figure.subplots(1, 3 if fit else 2, squeeze=False)[0]
    figure.suptitle(f"{atmosphere.name}: {atmosphere.profiles:,} profiles", parse_math=False)
    for sounding in atmosphere._soundings[:40]:
        density.plot(sounding.density_kg_m3, sounding.altitude_m / 1e3, ".", color="0.6", ms=2)
    fine = np.linspace(h[0], h[-1], 1000)
    density.plot(mean(fine), fine / 1e3, label="mean, as flown")
    density.set(xscale="log", xlabel="density, kg/m³", ylabel="altitude, km")
    density.legend()

    spread.set(xlabel="1σ of density, % of the mean", ylabel="altitude, km")
    if atmosphere.sigma is None:
        spread.text(0.5, 0.5, "not in the file", ha="center", transform=spread.transAxes)
    else:
        spread.plot(100 * atmosphere.sigma, h / 1e3, ".", color="0.5", ms=4, label="data")
    if fit:
        spread.plot(100 * fit.sigma_at(fine), fine / 1e3, label="fit")
        spread.legend()
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = np.atleast_2d(np.corrcoef(atmosphere._deviations.T))
        for i in (len(h) // 5, 2 * len(h) // 5, 3 * len(h) // 5):
            label = f"data, from {h[i] / 1e3:g} km"
            rest[0].plot((h - h[i]) / 1e3, correlation[i], ".", ms=4, label=label)
        lag = np.linspace(-5, 5, 201)
        label = f"fit, {fit.length / 1e3:.1f} km"
        rest[0].plot(lag * fit.length / 1e3, np.exp(-np.abs(lag)), "k", lw=1, label=label)
        reach = min(5 * fit.length, h[-1] - h[0]) / 1e3
        rest[0].set(xlabel="altitude difference, km", ylabel="correlation", xlim=(-reach, reach))
        rest[0].legend(fontsize="small", loc="upper right")
    return figure
