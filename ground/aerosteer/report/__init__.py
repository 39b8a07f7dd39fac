"""Plots of a simulation."""

from ._overview import plot_overview

__all__ = ["plot_overview"]
