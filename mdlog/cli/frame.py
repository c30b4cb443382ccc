"""Picks the subcommand, and turns however it ends into a message and an exit status."""

import argparse
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from mdlog.errors import InputError, MdlogError
from mdlog.progress import erase_status_line
from mdlog.version import __version__

COMMANDS = {
    "init": "write out a ready config to start from",
    "plan": "find a box and a run for a wanted accuracy, and write its config",
    "tune": "choose a Method II set-up for a smooth system, and write its config",
    "run": "run a config and write its run directory",
    "resume": "take a stored run on to its end, or to a later one",
    "info": "show where a run stands",
    "log": "show, filter or sum up a run's collisions",
    "check": "judge whether the thermostat worked",
    "measure": "find a run's heat current, conductivity, free energy, profiles or g(r)",
    "plot": "plot a run, several runs together, or a sweep",
    "export": "write a run's samples as CSV, H5MD or extended XYZ",
    "sweep": "run a config over many values and seeds",
    "paper": "regenerate the figures of Campisi and Hänggi",
}

FAILED, BAD_INPUT = 1, 2
# A shell's status for a process that a signal ended is this plus the signal's number.
_SIGNALLED = 128
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_BAD_PATHS = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised so that it winds a run up just as Ctrl-C does."""


def main(words: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _sigterm_as_interrupt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            try:
                return _execute(list(sys.argv[1:] if words is None else words))
            finally:
                # Now, while a failure to write can still be handled.
                if sys.stdout is not None:
                    sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
        return 0
    except KeyboardInterrupt as error:
        _report("interrupted", error)
        return _SIGNALLED + (signal.SIGTERM if isinstance(error, Terminated) else signal.SIGINT)
    except MdlogError as error:
        _report(f"error: {error}", error)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except OSError as error:
        place = f": {error.filename}" if error.filename else ""
        _report(f"error: {error.strerror or error}{place}", error)
        _discard_output()
        return BAD_INPUT if isinstance(error, _BAD_PATHS) else FAILED
    except MemoryError as error:
        _report("error: out of memory", error)
        return FAILED


def main_of_process() -> int:
    """`main` for a process of its own, which may trade a little memory for a quicker start and end."""
    # Starting OpenBLAS's threads takes longer than a short run, and mdlog's matrices are small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


def _execute(words: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="mdlog",
        description="Few-body molecular dynamics thermostated by a logarithmic oscillator.",
        epilog="`mdlog COMMAND --help` describes one command.",
    )
    parser.add_argument("--version", action="version", version=f"mdlog {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in words[:1] if words and words[0] in COMMANDS else COMMANDS:
        purpose = COMMANDS[name]
        description = f"{purpose[0].upper()}{purpose[1:]}."
        # Abbreviations would stop working whenever a similar flag is added.
        command = commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"mdlog.cli.{name}")
            module.add_arguments(command)
    if not words:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    try:
        if words[0] == "--":
            parser.error("the command must come first")
        arguments = parser.parse_args(words)
    except SystemExit as stop:
        return int(stop.code or 0)
    return module.execute(arguments) or 0


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _report(message: str, error: BaseException) -> None:
    for line in (message, *getattr(error, "__notes__", ())):
        _say(line)


def _say(message: str) -> None:
    erase_status_line()
    try:
        print(f"mdlog: {message}", file=sys.stderr)
    except OSError:
        _discard_output()


def _discard_output() -> None:
    """Point a stream that cannot be written at the null device, or Python complains again as it exits."""
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
