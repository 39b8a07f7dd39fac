"""What the other packages use of `scenario`. It is not public, and may change."""

from ._load import load_atmosphere, scenario_text
from ._scenario import case_of
from ._starter import check_starter, starter_scenario
from ._starter_air import starter_air

__all__ = [
    "case_of",
    "check_starter",
    "load_atmosphere",
    "scenario_text",
    "starter_air",
    "starter_scenario",
]
