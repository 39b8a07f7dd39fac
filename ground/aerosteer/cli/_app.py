"""The list of commands, and the exit status for each kind of error."""

import io
import shlex
import sys
import warnings
from typing import Annotated

import typer

from aerosteer_flight import TableError, __version__

from ..common import AerosteerError, InputError
from . import (
    _atmosphere,
    _commands,
    _compare,
    _export,
    _hil,
    _init,
    _inspect,
    _preview,
    _sweep,
    _trial,
)
from ._terminal import say

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    _init.init,
    _preview.preview,
    _commands.run,
    _commands.design,
    _commands.simulate,
    _compare.compare,
    _sweep.sweep,
    _trial.trial,
    _hil.hil,
    _hil.replay,
    _inspect.inspect,
    _export.export,
    _atmosphere.atmosphere,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"aerosteer {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Guidance tables for flight through an uncertain atmosphere.

    Start with: aerosteer run mars-aerocapture

    For your own mission: aerosteer init, then preview, then run.

    Exit status: 0 done; 1 infeasible, or a failed --check; 2 bad input. Prototype software, not
    flight-qualified.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command that `arguments` give, by default the process's own, and exit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a terminal may lack ° or a user's letters
    words = sys.argv[1:] if arguments is None else arguments
    command_line = shlex.join(["aerosteer", *words])  # a report quotes it, from `Context.obj`
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(words, prog_name="aerosteer", obj=command_line)
        except (AerosteerError, TableError, OSError) as error:
            say(f"error: {error}", "red", stderr=True)
            is_bad_input = isinstance(error, InputError | TableError | OSError)
            sys.exit(_EXIT_BAD_INPUT if is_bad_input else _EXIT_FAILED)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without the source line that raised it."""
    say(f"warning: {message}", stderr=True)
