"""`campaign.json`: what a campaign's trials depend on, and which simulator flew them."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from aerosteer_flight import __version__

from ...common import InputError, read_text, write_file
from ...missions import Case
from ...settings import Settings
from ...table import GuidanceTable
from . import _version1
from ._fingerprint import fingerprint

SIMULATOR_REVISION = 4
"""Add 1 with any change after which a trial would fly or be tallied differently: in the draws, the
integrator, a model, a planet's constants, the flight runtime's law, or a key's default. Stored
campaigns then still give their results, but take no more trials."""

FORMAT = 2
"""Of the manifest and the chunks. The first release's manifests have no number, and are 1."""

FILE_NAME = "campaign.json"
_MAX_BYTES = 2**20


class Manifest(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)

    format: int = 1
    simulator_revision: int = 1
    version: str
    """Of the release that began the campaign. It is for the reader, and is not compared."""
    scenario: str
    """The `fingerprint` of the settings; in format 1, one of `_version1.scenario_hashes`."""
    atmosphere: str | None
    """The SHA-256 of the data, or None for the built-in atmosphere."""
    table: str
    """The SHA-256 of its bytes."""
    seed: int
    outcomes: list[str] = []
    """The name of each outcome index in the chunks. Format 1 does not list them."""

    @classmethod
    def of(cls, case: Case, table: GuidanceTable, seed: int, outcomes: list[str]) -> Manifest:
        """For trials that are flown now."""
        return cls(
            format=FORMAT,
            simulator_revision=SIMULATOR_REVISION,
            version=__version__,
            scenario=fingerprint(case.settings),
            atmosphere=case.data_provenance.get("atmosphere_sha256"),
            table=hashlib.sha256(bytes(table)).hexdigest(),
            seed=int(seed),
            outcomes=outcomes,
        )

    @classmethod
    def read(cls, path: Path) -> Manifest:
        text = read_text(path, _MAX_BYTES)
        try:
            data = json.loads(text)
            if data.get("format", 1) <= FORMAT:
                return cls.model_validate(data)
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{path}: not a campaign's manifest") from None
        raise InputError(
            f"{path}: of format {data['format']}, which needs a later release of Aerosteer; "
            f"this one reads up to {FORMAT}"
        )

    def write(self, path: Path) -> None:
        write_file(path, self.model_dump_json(indent=2).encode())

    def differences(self, wanted: Manifest, settings: Settings) -> list[str]:
        """The names of the inputs that differ from `wanted`'s, which is of these `settings`."""
        hashes = _version1.scenario_hashes(settings) if self.format == 1 else {wanted.scenario}
        same = {
            "scenario": self.scenario in hashes,
            "atmosphere": self.atmosphere == wanted.atmosphere,
            "table": self.table == wanted.table,
            "seed": self.seed == wanted.seed,
        }
        return [name for name, is_same in same.items() if not is_same]

    def flies_like(self, other: Manifest) -> bool:
        """Whether trials of the two simulators can be kept side by side."""
        return (
            self.format == other.format
            and self.simulator_revision == other.simulator_revision
            and self.outcomes == other.outcomes
        )
