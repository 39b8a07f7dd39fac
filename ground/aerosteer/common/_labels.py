"""Names as people read them: `delta_v_m_s` is "Δv, m/s"."""

import re

# By the ending of a name. An ending comes before any shorter one that it ends with.
_UNITS = {
    "m3_s2": "m3/s2",
    "m_s2": "m/s2",
    "km_s": "km/s",
    "m_s": "m/s",
    "deg_s": "deg/s",
    "rad_s": "rad/s",
    "kg_m2": "kg/m2",
    "kg_m3": "kg/m3",
    "w_cm2": "W/cm2",
    "j_cm2": "J/cm2",
    "j_kg": "J/kg",
    "percent": "%",
    "kpa": "kPa",
    "pa": "Pa",
    "hz": "Hz",
    **{unit: unit for unit in ("km", "m", "m2", "deg", "rad", "mrad", "s", "kg", "g")},
}
_SPECIAL_WORDS = {"delta v": "Δv", "mach": "Mach", "flight path": "flight-path"}


def in_words(name: str) -> str:
    """A name without its underscores, such as "flight-path angle"."""
    text = name.replace("_", " ").strip() or name
    for plain, special in _SPECIAL_WORDS.items():
        text = re.sub(rf"\b{plain}\b", special, text)
    return text


def words_and_unit(name: str) -> tuple[str, str]:
    """Such as ("miss", "km") for `miss_km`. The unit is empty if the name ends with none."""
    for ending, unit in _UNITS.items():
        stem = name.removesuffix(f"_{ending}")
        if stem and stem != name:
            return in_words(stem), unit
    return in_words(name), ""


def label_of(name: str) -> str:
    """The label of a metric, for a table or an axis, such as "miss, km"."""
    words, unit = words_and_unit(name)
    return f"{words}, {unit}" if unit else words


def with_unit(number: str, name: str) -> str:
    """A number of the metric `name`, for a sentence, such as "3 km"."""
    _, unit = words_and_unit(name)
    return f"{number} {unit}".rstrip()
