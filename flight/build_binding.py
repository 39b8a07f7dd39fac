"""Describes the cffi extension to setuptools. The declarations come from the C header."""

import os
import re
from pathlib import Path

from cffi import FFI

# setuptools wants paths relative to the project being built: the repository, or this folder.
HERE = Path(os.path.relpath(Path(__file__).parent))


def declarations() -> str:
    """The public header without what cffi cannot parse: all directives but integer constants."""
    text = (HERE / "include" / "aerosteer.h").read_text(encoding="utf-8")
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    return re.sub(r"^#(?!define \w+ \d+$).*$", "", text, flags=re.MULTILINE)


ffi = FFI()
ffi.cdef(declarations())
ffi.set_source(
    "aerosteer_flight._c",
    '#include "aerosteer.h"',
    sources=sorted(str(path) for path in HERE.glob("src/*.c")),
    depends=sorted(str(path) for path in HERE.glob("*/*.h")),
    include_dirs=[str(HERE / "include")],
    extra_compile_args=["-std=c99", "-O2", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"],
)
