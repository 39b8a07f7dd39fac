"""Long runs: chunks kept in a folder so that a run can resume, and flown here or on a cluster."""

from __future__ import annotations

import hashlib
import io
import json
import pickle
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from aerosteer_flight import __version__

from .._errors import AerosteerError, InputError
from .._files import PathLike, read_text, write_file
from .._types import Progress
from ..sim import Results
from ..sim._monte_carlo import Flier, check_run, chunks, counter
from ..sim._simulator import Simulator
from ..sim._tally import Tally
from ..table import GuidanceTable

if TYPE_CHECKING:
    from ._scenario import Scenario

_CLUSTER_PATIENCE_S = 30


def run(
    scenario: Scenario,
    table: GuidanceTable,
    trials: int,
    seed: int,
    threads: int | None,
    folder: PathLike | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Results:
    check_run(trials, seed, threads)
    flier, flown = Flier(Simulator(scenario._truth(table), table), seed), counter(progress, trials)
    store = _Store(Path(folder), _identity(scenario, table, seed)) if folder else None
    done = {chunk: tally for chunk in chunks(trials) if store and (tally := store.load(chunk))}
    flown(sum(map(len, done)))
    missing = [chunk for chunk in chunks(trials) if chunk not in done]
    if scheduler and missing:
        arrivals = _on_cluster(
            scheduler, pickle.dumps((__version__, scenario, table, seed)), missing
        )
    else:
        arrivals = zip(missing, flier.tallies(missing, threads, flown), strict=True)
    for chunk, tally in arrivals:
        done[chunk] = tally
        if store:
            store.save(chunk, tally)
        if scheduler:
            flown(len(chunk))
    return flier.gather([done[chunk] for chunk in chunks(trials)])


def _identity(scenario: Scenario, table: GuidanceTable, seed: int) -> dict[str, Any]:
    """All that a trial depends on. The number of trials is not in it, so a campaign can grow."""
    unsized = scenario.with_settings({"simulation.trials": 1, "simulation.seed": 0})
    return {
        "version": __version__,
        "scenario": unsized.sha256,
        "atmosphere": scenario._sources().get("atmosphere_sha256"),
        "table": hashlib.sha256(bytes(table)).hexdigest(),
        "seed": seed,
    }


class _Store:
    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self._folder, manifest = folder, folder / "campaign.json"
        if not manifest.exists():
            if any(folder.glob("trials-*.npz")):
                raise InputError(f"{folder} has trials but no campaign.json; use another folder")
            write_file(manifest, json.dumps(identity, indent=2).encode())
        try:
            found = dict(json.loads(read_text(manifest, 2**20)))
        except (ValueError, TypeError):
            raise InputError(f"{manifest}: not a campaign's manifest") from None
        if changed := [key for key, value in identity.items() if found.get(key) != value]:
            raise InputError(
                f"{folder} holds a campaign with another {' and '.join(changed)}; use a new folder"
            )

    def _path(self, chunk: range) -> Path:
        return self._folder / f"trials-{chunk.start:08}-{chunk.stop:08}.npz"

    def save(self, chunk: range, tally: Tally) -> None:
        file = io.BytesIO()
        np.savez(file, **vars(tally))
        write_file(self._path(chunk), file.getvalue())

    def load(self, chunk: range) -> Tally | None:
        """None if it is absent or damaged, so that it is flown again."""
        try:
            with self._path(chunk).open("rb") as file, np.load(file) as arrays:
                return Tally(**arrays)
        except (OSError, EOFError, ValueError, TypeError, zipfile.BadZipFile):
            return None


@lru_cache(maxsize=2)
def _flier(job: bytes) -> Flier:
    version, scenario, table, seed = pickle.loads(job)
    if version != __version__:
        raise AerosteerError(f"a worker has Aerosteer {__version__}, not {version}")
    return Flier(Simulator(scenario._truth(table), table), seed)


def _fly_chunk(job: bytes, first: int, stop: int) -> Tally:
    (tally,) = _flier(job).tallies([range(first, stop)], threads=1)
    return tally


def _on_cluster(address: str, job: bytes, wanted: list[range]) -> Iterator[tuple[range, Tally]]:
    """As they end. Dask flies a lost worker's chunks again."""
    try:
        from distributed import Client, as_completed
        from distributed.comm import parse_address
        from distributed.comm.registry import get_backend
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install '.[cluster]'") from None
    try:
        get_backend(parse_address(address)[0])  # a client left half made would complain at exit
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_PATIENCE_S)
            shared = client.submit(bytes, job)  # a task, so that it outlives any one worker
            futures = {client.submit(_fly_chunk, shared, c.start, c.stop): c for c in wanted}
            for future in as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except Exception as error:
            raise AerosteerError(f"the cluster at {address} failed: {error}") from error
