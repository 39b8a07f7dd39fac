"""Plots of a simulation."""

from ._atmosphere import plot_atmosphere
from ._overview import plot_overview

__all__ = ["plot_atmosphere", "plot_overview"]
