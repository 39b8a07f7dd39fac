"""A table in the forms that other software reads."""

import io
import re
import struct
import warnings
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from ..common import InputError
from ..container import ProgressRule
from ._contents import Corridor, GuidanceTable

_C_KEYWORDS = """auto break case char const continue default do double else enum extern float for
goto if inline int long register restrict return short signed sizeof static struct switch typedef
union unsigned void volatile while bool true false main size_t uint8_t NULL"""
_CPP_KEYWORDS = """
alignas alignof and and_eq asm bitand bitor catch char8_t char16_t char32_t class co_await co_return
co_yield compl concept const_cast consteval constexpr constinit decltype delete dynamic_cast
explicit export friend mutable namespace new noexcept not not_eq nullptr operator or or_eq private
protected public reinterpret_cast requires static_assert static_cast template this thread_local
throw try typeid typename using virtual wchar_t xor xor_eq"""
_SAFE_IN_C_STRING = re.compile(r"[\w .,:=+()<>-]", re.ASCII)
_BYTES_PER_LINE = 16

# cFE's CFE_FS_Header_t and CFE_TBL_File_Hdr_t, big-endian, at the default mission configuration.
_CFE_FILE = struct.Struct(">4s7I32s")
_CFE_TABLE = struct.Struct(">3I40s")
_CFE_TABLE_IMAGE = 8
_CFE_DEFAULT_LIMIT = 16_384


def _c_string(text: str) -> str:
    """A literal in which no byte can end the string, start a comment or form a trigraph."""
    characters = []
    for byte in text.encode():
        if _SAFE_IN_C_STRING.match(chr(byte)):
            characters.append(chr(byte))
        else:
            characters.append(f"\\{byte:03o}")
    return '"' + "".join(characters) + '"'


def to_c(table: GuidanceTable, name: str = "aerosteer_table") -> str:
    """C source that defines `name`, `name_size` and `name_scenario`. It compiles as C++ too."""
    if not re.fullmatch(r"[A-Za-z]\w{0,60}", name, re.ASCII) or name in _C_KEYWORDS.split():
        raise InputError(f"the name must be a C identifier, such as mars_table, not {name!r}")
    if name in _CPP_KEYWORDS.split():
        warnings.warn(f"{name} is a keyword of C++, so only C can use this table", stacklevel=2)
    data = bytes(table)
    rows = []
    for start in range(0, len(data), _BYTES_PER_LINE):
        row = data[start : start + _BYTES_PER_LINE]
        rows.append(" ".join(f"0x{byte:02x}," for byte in row))
    lines = [
        "/* An Aerosteer guidance table, for agt_table_load. Generated; do not edit. */",
        "#include <stddef.h>",
        "#include <stdint.h>",
        "",
        "#ifdef __cplusplus",
        'extern "C" {',
        "#endif",
        f"extern const char {name}_scenario[];",
        f"extern const size_t {name}_size;",
        f"extern const uint8_t {name}[{len(data)}];",
        "#ifdef __cplusplus",
        "}",
        "#endif",
        "",
        f"const char {name}_scenario[] = {_c_string(table.provenance.get('scenario', ''))};",
        f"const size_t {name}_size = {len(data)};",
        f"const uint8_t {name}[{len(data)}] = {{",
        *(f"    {row}" for row in rows),
        "};",
    ]
    return "\n".join(lines) + "\n"


def to_cfs(
    table: GuidanceTable, name: str = "AEROSTEER.Guidance", *, size: int | None = None
) -> bytes:
    """A table file for NASA's core Flight System.

    `name` is APP.Table. `size` is the size that the app registers; zeros pad the table to it.
    Warns if that is more than cFE takes by default.
    """
    if not re.fullmatch(r"\w{1,19}\.\w{1,15}", name, re.ASCII):
        raise InputError(f"the name must be APP.Table, of up to 19 and 15 letters, not {name!r}")
    data = bytes(table)
    if size is not None and not len(data) <= size <= 2**24:
        raise InputError(f"the size must be from the table's {len(data):,} bytes to 16 MiB")
    data = data.ljust(size or 0, b"\0")
    if len(data) > _CFE_DEFAULT_LIMIT:
        warnings.warn(
            f"the table takes {len(data):,} bytes, and cFE by default refuses any over "
            f"{_CFE_DEFAULT_LIMIT:,}. Raise CFE_PLATFORM_TBL_MAX_SNGL_TABLE_SIZE in the platform's "
            "configuration, or CFE_PLATFORM_TBL_MAX_DBL_TABLE_SIZE for a double-buffered table.",
            stacklevel=2,
        )
    ids_and_time = (0,) * 5
    description = b"Aerosteer guidance table"
    file_header = _CFE_FILE.pack(
        b"cFE1", _CFE_TABLE_IMAGE, _CFE_FILE.size, *ids_and_time, description
    )
    reserved = 0
    load_offset = 0
    table_header = _CFE_TABLE.pack(reserved, load_offset, len(data), name.encode())
    return file_header + table_header + data


def to_npz(table: GuidanceTable) -> bytes:
    """For `numpy.load`: the table's arrays by name, and its text as arrays of pairs.

    The name of a part's field starts with the part's, as in `progress_rule_period`.
    """
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **_arrays_in(vars(table), prefix=""))
    return file.getvalue()


def _arrays_in(fields: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    arrays = {}
    for name, value in fields.items():
        if isinstance(value, Mapping):
            arrays[prefix + name] = np.array(list(value.items()), dtype=str).reshape(-1, 2)
        elif is_dataclass(value):
            arrays |= _arrays_in(vars(value), f"{prefix}{name}_")
        elif isinstance(value, Corridor | ProgressRule):
            arrays |= _arrays_in(value._asdict(), f"{prefix}{name}_")
        elif value is not None:
            arrays[prefix + name] = np.asarray(value)
    return arrays
