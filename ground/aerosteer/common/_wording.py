"""Numbers as people read them."""

import json
import math
from collections.abc import Mapping


def figure(value: float) -> str:
    """A metric to four digits. Only failed trials make one infinite, so that reads "failed"."""
    if math.isinf(value):
        return "failed"
    if 9999.5 <= abs(value) < 1e9:
        return f"{float(f'{value:.4g}'):,.0f}"
    return f"{value:#.4g}".rstrip(".") if math.isfinite(value) else "-"


def percent(rate: float) -> str:
    """A fraction as a percentage, such as "0.270 %"; "-" if it is not finite."""
    return f"{100 * rate:.3f} %" if math.isfinite(rate) else "-"


def setting_text(value: object) -> str:
    """A setting's value as a scenario would state it, with its numbers to five digits."""
    if isinstance(value, float):
        return f"{float(f'{value:.5g}'):.12g}"
    if isinstance(value, Mapping):
        pairs = (f"{key} = {setting_text(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(setting_text, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)
