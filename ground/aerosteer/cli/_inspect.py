"""`aerosteer inspect`. It imports no more than numpy, so that it answers at once."""

import hashlib
from typing import Any

from . import _options as opt
from ._terminal import say, show_json, show_table


def inspect(table_file: opt.TableFile, as_json: opt.Json = False) -> None:
    """Show a table's header, provenance, schedule and gain sizes."""
    from ..table._container import FORMAT_VERSION

    table = opt.open_table(table_file)
    data = table_file.read_bytes()
    n, m, steps = len(table.states), len(table.controls), len(table.nominal_controls)
    largest = abs(table.gains).reshape(steps, m, steps, n).max(axis=(1, 2))
    facts: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "table_bytes": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "steps": steps,
        "gains": n * m * steps * (steps + 1) // 2,
    }
    limits = [
        [x if abs(x) < float("inf") else None for x in row] for row in table.limits.T.tolist()
    ]
    if as_json:
        show_json(
            {
                **facts,
                "provenance": table.provenance,
                "states": table.states,
                "controls": table.controls,
                "control_limits": limits,
                "entry_state": table.entry_state.tolist(),
                "times_s": table.times.tolist(),
                "nominal_states": table.nominal_states.tolist(),
                "nominal_controls": table.nominal_controls.tolist(),
                "largest_gains": largest.tolist(),
            }
        )
        return

    states, controls = (
        [f"{name} ({unit})" if unit else name for name, unit in names.items()]
        for names in (table.states, table.controls)
    )
    lines = [(key, str(value)) for key, value in {**facts, **table.provenance}.items()]
    lines += [(f"entry {s}", f"{x:.9g}") for s, x in zip(states, table.entry_state, strict=True)]
    for control, pair in zip(controls, limits, strict=True):
        lines.append(
            (f"limits of {control}", " to ".join("none" if x is None else f"{x:g}" for x in pair))
        )
    show_table(["", ""], lines, left=2)

    say("Nominal schedule", "bold")
    commands = [[f"{u:.4g}" for u in row] for row in table.nominal_controls] + [[""] * m]
    show_table(
        ["knot", "time (s)", *states, *controls],
        (
            [str(k), f"{t:g}", *(f"{x:.7g}" for x in table.nominal_states[k]), *commands[k]]
            for k, t in enumerate(table.times)
        ),
    )
    say("Largest gain on any sample of each state, in control per unit of state", "bold")
    show_table(
        ["knot", *states], ([str(k), *(f"{g:.3g}" for g in largest[k])] for k in range(steps))
    )
