"""Errors, files and wording. It does without numpy, so that light commands start quickly."""

from ._errors import AerosteerError, DesignError, InputError, LinkError, nearest
from ._files import NotTextError, PathLike, check_writable, read_text, write_file
from ._json import json_ready
from ._labels import in_words, label_of, with_unit, words_and_unit
from ._progress import Progress
from ._wording import figure, percent, setting_text

__all__ = [
    "AerosteerError",
    "DesignError",
    "InputError",
    "LinkError",
    "NotTextError",
    "PathLike",
    "Progress",
    "check_writable",
    "figure",
    "in_words",
    "json_ready",
    "label_of",
    "nearest",
    "percent",
    "read_text",
    "setting_text",
    "with_unit",
    "words_and_unit",
    "write_file",
]
