"""`aerosteer atmosphere`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._errors import InputError
from . import _options as opt
from ._terminal import progress_bar, say, show_json, show_table


def atmosphere(
    path: Annotated[Path, Argument(metavar="PATH", help="A file, or a folder of profiles.")],
    plot: Annotated[
        Path | None,
        Option("--plot", "-o", metavar="PNG", help="Default: NAME-fit.png here; none with --json."),
    ] = None,
    overrides: opt.Overrides = None,
    as_json: opt.Json = False,
) -> None:
    """Show what is read from an atmosphere file, and plot the fitted model against it."""
    if plot is None and not as_json:
        plot = Path(f"{path.resolve().stem}-fit.png")
    opt.check_outputs([plot], path)
    with progress_bar("Reading"):
        from ..scenario._air import read_alone

        settings = opt.parse_settings(overrides)
        if stray := [key for key in settings if not key.lower().startswith("atmosphere.")]:
            raise InputError(
                f"{stray[0]}: this command takes only keys that start with atmosphere."
            )
        data = read_alone(path, settings)
        fit, altitude = data.fit, data.mean.altitude_m
        if plot:
            from ..report import plot_atmosphere

            opt.save_figure(plot_atmosphere(data), plot)
    sigma = None if data.sigma is None else data.sigma.tolist()
    fitted = fit.sigma_at(altitude).tolist() if fit else None
    if as_json:
        show_json(
            {
                "profiles": data.profiles,
                "altitude_m": altitude.tolist(),
                "mean_density_kg_m3": data.mean.density_kg_m3.tolist(),
                "sigma": sigma,
                "fitted_sigma": fitted,
                "correlation_length_m": fit.length if fit else None,
                "notes": data.notes,
            }
        )
        return

    kind = "One profile" if data.profiles == 1 else f"An ensemble of {data.profiles:,} profiles"
    say(
        f"{kind}, {len(altitude):,} levels from {altitude[0] / 1e3:g} to {altitude[-1] / 1e3:g} km."
    )
    say("\n".join(data.notes))
    say("Beyond that range, the mean goes on exponentially and relative deviations are held.\n")
    rows = [
        [
            f"{altitude[i] / 1e3:g}",
            f"{data.mean.density_kg_m3[i]:.4g}",
            *(f"{100 * column[i]:.1f}" if column else "-" for column in (sigma, fitted)),
        ]
        for i in range(0, len(altitude), -(-len(altitude) // 14))
    ]
    show_table(["altitude, km", "mean, kg/m3", "1 sigma, %", "fitted, %"], rows, left=0)
    if fit:
        say(f"The fitted correlation falls to 1/e over {fit.length / 1e3:.1f} km.")
    else:
        say("No field was fitted: that takes 10 or more different profiles.")
    say(f"Wrote {plot}.")
