"""Byte streams to a flight computer: a child process, or whatever pyserial can open."""

import ctypes
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Protocol

import serial

from ..common import InputError, LinkError
from ._targets import build

_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h
_ERROR_BYTES_QUOTED = 500
_POLL_S = 0.01
_WRITE_TIMEOUT_S = 5
_MOST_BYTES_READ = 4096


class Port(Protocol):
    """A stream of bytes in each direction."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """What has arrived, as soon as there is any; nothing, if `timeout` seconds pass first."""


class _Child:
    """A port to a child process, through its standard input and output."""

    def __init__(self, process: subprocess.Popen[bytes], errors: IO[bytes]) -> None:
        assert process.stdin
        assert process.stdout
        self._process = process
        self._errors = errors
        self._input = process.stdin.fileno()
        self._output = process.stdout.fileno()
        os.set_blocking(self._input, False)

    def write(self, data: bytes) -> None:
        try:
            os.write(self._input, data)
        except BlockingIOError:
            pass  # as on a serial line, what nobody reads is lost
        except BrokenPipeError:
            raise self._death_error() from None

    def read(self, timeout: float) -> bytes:
        readable, _, _ = select.select([self._output], [], [], timeout)
        if not readable:
            return b""
        if data := os.read(self._output, 65536):
            return data
        raise self._death_error()

    def _death_error(self) -> LinkError:
        """An error with the child's exit status and the end of its error output."""
        self._process.kill()
        status = self._process.wait()
        self._errors.seek(0)
        message = self._errors.read()[-_ERROR_BYTES_QUOTED:].decode(errors="replace").strip()
        return LinkError(f"the flight computer died, with exit status {status}. {message}".strip())


class _Serial:
    """A port to whatever pyserial has opened.

    The line's own timeout is never changed: over RFC 2217, that would negotiate every setting anew.
    """

    def __init__(self, line: serial.Serial) -> None:
        self._line = line

    def write(self, data: bytes) -> None:
        with self._as_link_errors():
            self._line.write(data)

    def read(self, timeout: float) -> bytes:
        with self._as_link_errors():
            give_up_time = time.monotonic() + timeout
            data = b""
            while not data and time.monotonic() < give_up_time:
                data = self._line.read(1)
            while len(data) < _MOST_BYTES_READ and (waiting := self._line.in_waiting):
                data += self._line.read(waiting)
            return data

    @contextmanager
    def _as_link_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkError(f"the link to the flight computer broke: {error}") from None


def _die_with_parent() -> Callable[[], object] | None:
    """A function for a child to run, after which Linux kills it if we are killed. None elsewhere.

    An emulator would otherwise outlive its standard input.
    """
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


@contextmanager
def _spawned(target: str) -> Iterator[Port]:
    """A port to the target's program, which is built, started, and killed afterwards."""
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            build(target, Path(folder)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            preexec_fn=_die_with_parent(),
        ) as process,
    ):
        try:
            yield _Child(process, errors)
        finally:
            process.kill()


@contextmanager
def open_port(target: str | None, link: str | None, baud: int) -> Iterator[Port]:
    """A port to the computer at the URL `link`, or else to `target`, by default the host."""
    if target and link:
        raise InputError("give a target to build, or a link to one that is running, but not both")
    if link is None:
        with _spawned((target or "host").lower()) as port:
            yield port
        return
    takes_write_timeout = not link.lower().startswith("rfc2217://")
    try:
        line = serial.serial_for_url(
            link,
            baudrate=baud,
            timeout=_POLL_S,
            write_timeout=_WRITE_TIMEOUT_S if takes_write_timeout else None,
        )
    except (OSError, ValueError, TypeError, KeyError, OverflowError, NotImplementedError) as error:
        raise InputError(f"cannot open the link {link}: {error}") from None
    with line:
        yield _Serial(line)
