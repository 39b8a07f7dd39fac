"""The bytes of a table file. It does without numpy, so that `aerosteer inspect` starts quickly."""

from ._bank import Definition, Quantity, RollWay, TargetKind, unpack_front_end
from ._rule import ROWS_HEAD, ProgressRule, unpack_rule
from ._sections import FORMAT_VERSION, NO_LIMIT, pack, pack_pairs, unpack, unpack_pairs, unpack_rows

__all__ = [
    "FORMAT_VERSION",
    "NO_LIMIT",
    "ROWS_HEAD",
    "Definition",
    "ProgressRule",
    "Quantity",
    "RollWay",
    "TargetKind",
    "pack",
    "pack_pairs",
    "unpack",
    "unpack_front_end",
    "unpack_pairs",
    "unpack_rows",
    "unpack_rule",
]
