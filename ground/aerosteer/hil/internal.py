"""What the other packages use of `hil`. It is not public, and may change."""

from ._one_file import runtime_files
from ._results import has_wrong_or_late_commands

__all__ = ["has_wrong_or_late_commands", "runtime_files"]
