"""What the progress law has besides the paper's, and the sections that hold it."""

from dataclasses import dataclass

import numpy as np

from ..common import InputError
from ..container import ROWS_HEAD, ProgressRule, unpack_rule
from ..numerics import Array

MAX_HINGES = 64
MAX_MEMORIES = 8
_MOST_GAINS = 2**25  # in the whole matrix, which a small file can make large


@dataclass(frozen=True, eq=False, kw_only=True)
class ProgressTerms:
    """For n measurements, m outputs, N knots with a row, and J hinges in each row.

    A row reads z: its M *memories*, which are one measurement's deviations at the first M knots;
    the deviations at the last `history` knots, oldest first; and then the present one. Its linear
    part is in `memory_gains` and in the table's `gains`. Hinge j adds
    `hinge_weights[:, j] × max(0, hinge_offsets[j] + hinge_slopes[j] · z)`.
    """

    rule: ProgressRule
    history: int
    memory_state: int
    """The index of the measurement that the memories are of."""
    memory_gains: Array
    """(N, m, M). A row has no use for those of its own knot, and of later ones."""
    hinge_offsets: Array
    """(N, J)."""
    hinge_slopes: Array
    """(N, J, M + (history + 1) n)."""
    hinge_weights: Array
    """(N, m, J)."""
    ranges: Array | None = None
    """The least and the most of y − ȳ that was flown in each step, (N, n, 2)."""
    plausible: Array | None = None
    """The least and the most y that can be believed, (n, 2). It goes with `ranges`."""


def band_of(gains: Array, steps: int, history: int) -> Array:
    """Each row's gains on its own z, (N, m, (history + 1) n), from the (N m, N n) matrix."""
    m = len(gains) // steps
    n = gains.shape[1] // steps
    padded = np.hstack([np.zeros((steps * m, history * n)), gains]).reshape(steps, m, -1)
    return np.array([padded[k, :, k * n : (k + history + 1) * n] for k in range(steps)])


def matrix_of(band: Array, history: int) -> Array:
    """The inverse. Gains on knots before the first are dropped."""
    steps, m, width = band.shape
    n = width // (history + 1)
    padded = np.zeros((steps, m, (steps + history) * n))
    for k in range(steps):
        padded[k, :, k * n : k * n + width] = band[k]
    return padded[:, :, history * n :].reshape(steps * m, steps * n)


def packed_rows(terms: ProgressTerms, gains: Array) -> Array:
    """The numbers of each row as the file has them, (N, -), rounded to single precision."""
    steps = len(terms.hinge_offsets)
    band = band_of(gains, steps, terms.history)
    if not np.array_equal(matrix_of(band, terms.history), gains, equal_nan=True):
        raise InputError(f"the table's gains reach back more than its history, {terms.history}")
    linear = np.concatenate([terms.memory_gains, band], axis=2)
    offsets = np.expand_dims(terms.hinge_offsets, 2)
    weights = np.swapaxes(terms.hinge_weights, 1, 2)
    hinges = np.concatenate([offsets, terms.hinge_slopes, weights], axis=2)
    with np.errstate(over="ignore"):  # the loader refuses what has become infinite
        return np.hstack([linear.reshape(steps, -1), hinges.reshape(steps, -1)]).astype("<f4")


def pack_progress(terms: ProgressTerms, gains: Array) -> dict[bytes, bytes]:
    """The sections PROG, ROWS and, if there are ranges, rnge."""
    hinges = np.shape(terms.hinge_offsets)[1]
    memories = np.shape(terms.memory_gains)[2]
    shape = ROWS_HEAD.pack(terms.history, hinges, memories, terms.memory_state)
    sections = {
        b"PROG": np.array(terms.rule, "<f8").tobytes(),
        b"ROWS": shape + packed_rows(terms, gains).tobytes(),
    }
    if terms.ranges is not None and terms.plausible is not None:
        bounds = np.concatenate([[terms.plausible], terms.ranges])
        sections[b"rnge"] = bounds.astype("<f4").tobytes()
    return sections


def unpack_progress(
    sections: dict[bytes, bytes], n: int, m: int, steps: int
) -> tuple[ProgressTerms, Array]:
    """The terms and the gain matrix, from sections that the flight runtime has accepted."""
    if steps * m * steps * n > _MOST_GAINS:
        raise InputError(
            f"the table is too large for the ground tools: steps² × measurements × outputs "
            f"must be at most {_MOST_GAINS:,}"
        )
    history, count, memories, memory_state = ROWS_HEAD.unpack_from(sections[b"ROWS"])
    width = memories + (history + 1) * n
    rows = np.frombuffer(sections[b"ROWS"], "<f4", offset=ROWS_HEAD.size).astype(float)
    rows = rows.reshape(steps, -1)
    memory_gains, band = np.split(rows[:, : m * width].reshape(steps, m, width), [memories], axis=2)
    hinges = rows[:, m * width :].reshape(steps, count, 1 + width + m)
    bounds = None
    if b"rnge" in sections:
        bounds = np.frombuffer(sections[b"rnge"], "<f4").astype(float).reshape(steps + 1, n, 2)
    terms = ProgressTerms(
        rule=unpack_rule(sections[b"PROG"]),
        history=history,
        memory_state=memory_state,
        memory_gains=memory_gains,
        hinge_offsets=hinges[:, :, 0],
        hinge_slopes=hinges[:, :, 1 : 1 + width],
        hinge_weights=hinges[:, :, 1 + width :].swapaxes(1, 2),
        ranges=None if bounds is None else bounds[1:],
        plausible=None if bounds is None else bounds[0],
    )
    return terms, matrix_of(band, history)
