"""Scenario files: validated settings that make a problem, a table and a Monte Carlo."""

from ._load import bundled_names, load_scenario
from ._scenario import Scenario

__all__ = ["Scenario", "bundled_names", "load_scenario"]
