"""The flight runtime as one C file and one header."""

import re
from pathlib import Path

from aerosteer_flight import __version__

from ._targets import SOURCES

_HEADER = "aerosteer.h"
_OWN_INCLUDE = re.compile(r'^#include "([^"]+)"\n', re.MULTILINE)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)


def runtime_files() -> dict[str, str]:
    """The text of `aerosteer.c` and of `aerosteer.h`, by name."""
    parts = [
        f"/* The Aerosteer flight runtime {__version__}, in one file. Generated; do not edit.\n"
        " * Compile it as C99 or later, with -ffp-contract=off and without -ffast-math. */\n"
        f'#include "{_HEADER}"\n'
    ]
    included = {_HEADER}
    for source in sorted(SOURCES.glob("src/*.c")):
        parts.append(_with_includes(source, included))
        own_macros = _MACRO.findall(source.read_text(encoding="utf-8"))
        parts += [f"#undef {name}\n" for name in own_macros]
    header = (SOURCES / "include" / _HEADER).read_text(encoding="utf-8")
    return {"aerosteer.c": "".join(parts), _HEADER: header}


def _with_includes(path: Path, included: set[str]) -> str:
    """A file's text, with each header of ours in place of the first line that includes it."""

    def expand(line: re.Match[str]) -> str:
        name = line[1]
        if name in included:
            return ""
        included.add(name)
        return _with_includes(path.parent / name, included)

    text = _OWN_INCLUDE.sub(expand, path.read_text(encoding="utf-8"))
    return f"\n/* ==== {path.name} ==== */\n{text}"
