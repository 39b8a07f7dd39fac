"""Tables of text, as `print` shows them."""

from collections.abc import Mapping, Sequence

from ..common import figure, label_of, percent
from ._statistics import Distribution
from ._verdict import ConstraintResult, holds_in_words

Rows = list[list[str]]


def aligned(rows: Rows) -> str:
    """The rows as lines, with the first column aligned left and the others right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for name, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, others, strict=True)]
        lines.append("   ".join([name.ljust(first), *padded]))
    return "\n".join(lines)


def metric_rows(title: str, metrics: Mapping[str, Distribution]) -> Rows:
    """A header that starts with `title`, and a row for each metric."""
    rows = [[title, "mean", "p1", "p50", "p99"]]
    for name, metric in metrics.items():
        figures = map(figure, (metric.mean, metric.p1, metric.p50, metric.p99))
        rows.append([label_of(name), *figures])
    return rows


def rate_rows(rates: Sequence[ConstraintResult]) -> Rows:
    """A header, and a short row for each rate."""
    rows = [["constraint", "allowed", "measured", "holds"]]
    for rate in rates:
        rows.append([rate.name, *map(percent, (rate.allowed, rate.measured)), holds_in_words(rate)])
    return rows
