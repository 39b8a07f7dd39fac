"""Atmospheres: mean profiles, ensembles, and the files that hold them."""

from ._atmosphere import Atmosphere
from ._columns import FileOptions
from ._mars import mars_mean
from ._profile import Profile
from ._reader import read_atmosphere

__all__ = ["Atmosphere", "FileOptions", "Profile", "mars_mean", "read_atmosphere"]
