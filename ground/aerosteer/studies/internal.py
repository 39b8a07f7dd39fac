"""What the report uses of `studies`. It is not public, and may change."""

from ._beside_usual import BesideUsual, beside_usual
from ._envelope import ENVELOPE_LEVEL, Envelope, envelope, high_objective

__all__ = [
    "ENVELOPE_LEVEL",
    "BesideUsual",
    "Envelope",
    "beside_usual",
    "envelope",
    "high_objective",
]
