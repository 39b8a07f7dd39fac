"""`aerosteer inspect`."""

from typing import Any

from ..common import label_of
from . import _options as opt
from ._table_facts import facts_of
from ._terminal import say, show_json, show_table


def inspect(table_file: opt.TableFile, as_json: opt.Json = False) -> None:
    """Show a table's header, provenance, law, measurements, schedule and gain sizes."""
    facts = facts_of(opt.open_flight_table(table_file))
    if as_json:
        show_json(facts)
        return
    _show_header(facts)
    if facts["progress"]:
        _show_progress_law(facts["progress"], facts["states"])
    if facts["front_end"]:
        _show_front_end(facts["front_end"], facts["entry"])
        _show_measurements(facts["front_end"]["measurements"])
    _show_schedule(facts)
    _show_gains(facts)


def _labels(units: dict[str, str]) -> list[str]:
    return [f"{name} ({unit})" if unit else name for name, unit in units.items()]


def _show_header(facts: dict[str, Any]) -> None:
    rows = [(key, str(value)) for key, value in facts.items() if isinstance(value, int | str)]
    provenance = dict(facts["provenance"])
    settings = provenance.pop("settings", None)  # so long that it would widen every row
    rows += provenance.items()
    for state, value in zip(_labels(facts["states"]), facts["entry_state"], strict=False):
        rows.append((f"entry {state}", f"{value:.9g}"))
    for control, limits in zip(_labels(facts["controls"]), facts["control_limits"], strict=False):
        ends = ["none" if limit is None else f"{limit:g}" for limit in limits]
        rows.append((f"limits of {control}", " to ".join(ends)))
    show_table(["", ""], rows, left=2)
    if settings is not None:
        say(f"settings: {settings}\n")


def _show_progress_law(law: dict[str, Any], units: dict[str, str]) -> None:
    start = "at t = 0"
    if law["start"]:
        name = law["start"]["measurement"]
        start = f"when {name} reaches {law['start']['threshold']:.7g} {units[name]}"
    progress = f"{law['clock_weight']:.7g} × the time since the start"
    if law["weight"]:
        change = _less(law["measurement"], law["reference"])
        progress += f" {'+' if law['weight'] > 0 else '−'} {abs(law['weight']):.7g} × ({change})"
    memories = "none"
    if law["memories"]:
        memories = f"{law['remembered']} at the first {law['memories']} knots"
    rows = [
        ("called every", f"{law['period_s']:g} s"),
        ("starts", start),
        ("progress (s)", progress),
        ("history, in knots", str(law["history"])),
        ("memories", memories),
        ("hinges at each knot", str(law["hinges"])),
    ]
    say("Progress law", "bold")
    show_table(["", ""], rows, left=2)


def _show_front_end(front: dict[str, Any], entry: dict[str, Any]) -> None:
    facts = {f"entry {key}": value for key, value in entry.items()} | front
    del facts["measurements"]
    say("Front end, on axes fixed to the planet", "bold")
    show_table(
        ["", ""], [(label_of(key), _in_words(value)) for key, value in facts.items()], left=2
    )


def _in_words(value: str | float | list[float]) -> str:
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    return value if isinstance(value, str) else f"{value:.9g}"


def _less(name: str, reference: float) -> str:
    """The formula of a named number less a reference."""
    if reference == 0:
        return name
    return f"{name} {'−' if reference > 0 else '+'} {abs(reference):.7g}"


def _show_measurements(definitions: dict[str, dict[str, Any]]) -> None:
    rows = []
    for name, definition in definitions.items():
        formula = _less(definition["quantity"], definition["reference"])
        if definition["scale"]:
            formula = f"sign(e) log(1 + |e| / {definition['scale']:.7g}), where e = {formula}"
        rows.append((name, formula))
    show_table(["measurement", "from the front end's quantities"], rows, left=2)


def _show_schedule(facts: dict[str, Any]) -> None:
    controls = [*facts["nominal_controls"], ()]  # no command starts at the last knot
    rows = []
    for knot, time in enumerate(facts["times_s"]):
        values = [time, *facts["nominal_states"][knot], *controls[knot]]
        rows.append([str(knot), *(f"{value:.7g}" for value in values)])
    say("Nominal schedule", "bold")
    along = "progress (s)" if facts["progress"] else "time (s)"
    show_table(["knot", along, *_labels(facts["states"]), *_labels(facts["controls"])], rows)


def _show_gains(facts: dict[str, Any]) -> None:
    rows = []
    for knot, gains in enumerate(facts["largest_gains"]):
        rows.append([str(knot), *(f"{gain:.3g}" for gain in gains)])
    title = "Largest gain on any sample of each state, in control per unit of state"
    has_hinges = facts["progress"] and facts["progress"]["hinges"]
    say(f"{title}, without the hinges" if has_hinges else title, "bold")
    show_table(["knot", *_labels(facts["states"])], rows)
