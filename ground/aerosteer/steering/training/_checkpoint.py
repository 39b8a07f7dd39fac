"""Training's state in a file, from which an interrupted design goes on."""

import hashlib
import io
import time
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common import PathLike, check_writable, write_file

_SAVE_PERIOD_S = 10.0


class Checkpoint:
    """`identity` is whatever decides the outcome. It goes into the file's name, so that one design
    never picks up, or overwrites, another's state. With no `stem`, nothing is kept."""

    def __init__(self, stem: PathLike | None, identity: bytes) -> None:
        digest = hashlib.sha256(identity).hexdigest()[:12]
        self.path = None if stem is None else Path(f"{Path(stem)}.{digest}.resume")
        if self.path:
            check_writable(self.path)
        self._saved_at = time.monotonic()

    def load(self) -> dict[str, NDArray[Any]] | None:
        """The saved arrays; None if there are none, or if their file is damaged."""
        if self.path is None or not self.path.exists():
            return None
        try:
            with np.load(self.path, allow_pickle=False) as file:
                return dict(file)
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile):
            warnings.warn(f"{self.path} is damaged, so training starts anew", stacklevel=2)
            return None

    @property
    def is_due(self) -> bool:
        return self.path is not None and time.monotonic() >= self._saved_at + _SAVE_PERIOD_S

    def save(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        assert self.path
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, **arrays)
        write_file(self.path, file.getvalue())
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
