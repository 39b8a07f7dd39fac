"""What the other packages use of `report`. It is not public, and may change."""

from ._preview import plot_preview

__all__ = ["plot_preview"]
