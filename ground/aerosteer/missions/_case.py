"""One mission with its settings and data: what a design or a study works on."""

import hashlib
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

from ..environment import Profiles, profiles_for
from ..settings import apply_settings, flattened, roles, validate
from ..sim.internal import Requirement, Truth, check_table_fits
from ..table import GuidanceTable
from ._protocol import DesignTask, Explanation, Mission, Rivals
from ._reach import Reach


class Case:
    """Validates `given`, the keys as they were written, for a kind of mission.

    `source` says where they came from, in errors. `known` are density data that have been read
    already, and that serve if the keys name the same file.
    """

    def __init__(
        self,
        kind: type[Mission],
        given: Mapping[str, Any],
        source: str,
        known: Profiles | None = None,
    ) -> None:
        self.settings = validate(kind.keys, given, source)
        self._kind = kind
        self._given = deepcopy(dict(given))
        atmosphere = getattr(self.settings, "atmosphere", None)
        uses_mach = getattr(self.settings, "uses_mach", False)
        self.profiles = (
            None if atmosphere is None else profiles_for(atmosphere, known, uses_mach=uses_mach)
        )
        """The density data; None for a mission without an atmosphere."""
        stated = flattened(self.settings.model_dump(exclude_unset=True))
        self._stated_keys = {key for key, value in stated if value is not None}
        self._chosen = self._left_open(kind.choices(self.settings, self.profiles))
        if self._chosen:
            completed = deepcopy(self._given)
            apply_settings(completed, self._chosen)
            self.settings = validate(kind.keys, completed, source)
        self._mission = kind(self.settings, self.profiles)

    def _left_open(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """Those whose keys the scenario does not give."""
        return {key: value for key, value in choices.items() if key not in self._stated_keys}

    def __reduce__(self) -> tuple[Any, ...]:
        """With the density data, as a cluster's workers may not see their file."""
        return Case, (self._kind, self._given, self.settings.name, self.profiles)

    def changed(self, settings: Mapping[str, Any]) -> "Case":
        """A copy with some dotted keys changed."""
        given = deepcopy(self._given)
        apply_settings(given, settings)
        return Case(self._kind, given, f"{self.settings.name} with its overrides", self.profiles)

    @property
    def sha256(self) -> str:
        """Of the settings, without the place of an atmosphere file."""
        text = self.settings.model_dump_json(exclude={"atmosphere": {"file"}})
        return hashlib.sha256(text.encode()).hexdigest()

    @property
    def ensemble_size(self) -> int:
        """How many recorded profiles are flown; 0 if there are none."""
        return self.profiles.members if self.profiles else 0

    @property
    def data_provenance(self) -> dict[str, str]:
        """The name and the hash of any atmosphere file."""
        return self.profiles.provenance if self.profiles else {}

    @cached_property
    def design_task(self) -> DesignTask:
        return self._mission.design_task()

    def truth(self, table: GuidanceTable) -> Truth:
        """The mission's, with the scenario's requirement and its levels to report."""
        truth = self._mission.truth(table)
        check_table_fits(truth.problem, table)
        return self._judged(truth)

    def rivals(self, table: GuidanceTable) -> Rivals:
        rivals = self._mission.rivals(table)
        return replace(
            rivals, truth=self._judged(rivals.truth), modes=self._left_open(rivals.modes)
        )

    def reach(self) -> Reach | None:
        return self._mission.reach()

    def _judged(self, truth: Truth) -> Truth:
        levels = [percent / 100 for percent in self.settings.simulation.levels_percent]
        truth = replace(truth, levels=levels)
        stated = self.settings.requirement
        if stated.limit is None:
            return truth
        return replace(truth, requirement=Requirement(stated.limit, stated.risk))

    def explain(self, table: GuidanceTable) -> Explanation:
        """The mission's, with the role of every key. The table must fit the truth."""
        explanation = self._mission.explain(table)
        every_role = roles(type(self.settings))
        for key in every_role:
            for name in (key.partition(".")[0], key):
                every_role[key] = explanation.roles.get(name, every_role[key])
        chosen = self._left_open({**explanation.chosen, **self._chosen})
        return replace(explanation, roles=every_role, chosen=chosen)
