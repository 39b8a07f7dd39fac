"""`aerosteer export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..common import InputError, write_file
from . import _options as opt
from ._terminal import say, show_json


class Format(StrEnum):
    C = "c"
    CFS = "cfs"
    NPZ = "npz"
    RUNTIME = "runtime"


def export(
    kind: Annotated[Format, Option("--format", case_sensitive=False)],
    output: Annotated[
        Path, Option("-o", "--output", metavar="PATH", help="A file; for runtime, a folder.")
    ],
    table_file: Annotated[
        Path | None, Argument(metavar="TABLE", help="A guidance table (.agt). Not for runtime.")
    ] = None,
    name: Annotated[
        str | None, Option("--name", help="The C array's name, or the cFS table's APP.Table.")
    ] = None,
    size: Annotated[
        int | None,
        Option("--size", metavar="BYTES", help="For cFS: the registered size to pad to."),
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Write a table as a C array, a NASA cFS table file, or numpy arrays.

    With --format runtime, write the flight runtime instead, as aerosteer.c and aerosteer.h.
    """
    has_stray_size = size is not None and kind != Format.CFS
    has_stray_name = name is not None and kind not in (Format.C, Format.CFS)
    if has_stray_size or has_stray_name:
        raise InputError("--size is for cfs alone, and --name for c and cfs")
    if kind == Format.RUNTIME:
        if table_file is not None:
            raise InputError("--format runtime takes no table; export that with --format c")
        _export_runtime(output, as_json)
        return
    if table_file is None:
        raise InputError(f"--format {kind} needs a TABLE to export")
    opt.check_outputs([output], table_file)
    table = opt.open_table(table_file)
    from ..table import to_c, to_cfs, to_npz

    naming = {} if name is None else {"name": name}  # each format has its own default
    if kind == Format.C:
        data = to_c(table, **naming).encode()
    elif kind == Format.CFS:
        data = to_cfs(table, **naming, size=size)
    else:
        data = to_npz(table)
    write_file(output, data)
    if as_json:
        show_json({"file": str(output), "bytes": len(data)})
    else:
        say(f"Wrote {output}, {len(data):,} bytes.")


def _export_runtime(folder: Path, as_json: bool) -> None:
    if folder.suffix in (".c", ".h") or (folder.exists() and not folder.is_dir()):
        raise InputError(f"--format runtime writes two files, so -o must be a folder, not {folder}")
    from ..hil.internal import runtime_files

    files = {folder / name: text.encode() for name, text in runtime_files().items()}
    folder.mkdir(parents=True, exist_ok=True)
    opt.check_outputs(list(files))
    for path, data in files.items():
        write_file(path, data)
    size = sum(map(len, files.values()))
    if as_json:
        show_json({"files": [str(path) for path in files], "bytes": size})
    else:
        say(f"Wrote {' and '.join(map(str, files))}, {size:,} bytes.")
