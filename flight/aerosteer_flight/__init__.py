"""Python binding of Aerosteer's C flight runtime. Prototype software, not flight-qualified."""

from ._guidance import BankCommand, BankGuidance, Command, Flags, Guidance, Status
from ._table import LoadStatus, Table, TableError

__version__ = "0.1.0"
__all__ = [
    "BankCommand",
    "BankGuidance",
    "Command",
    "Flags",
    "Guidance",
    "LoadStatus",
    "Status",
    "Table",
    "TableError",
]
