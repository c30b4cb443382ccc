"""What several commands share."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from mdlog.theory.tolerance import TOLERANCE

if TYPE_CHECKING:
    from mdlog.api.run import Run


def add_quiet(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress and no summary")


def on_terminal() -> bool:
    """Whether someone is there to see progress."""
    return sys.stderr is not None and sys.stderr.isatty()


def run_and_report(arguments: argparse.Namespace, start: Callable[..., "Run"]) -> None:
    """Call `start(progress=...)` and print its run's summary, or say how to go on if it is cut short."""
    from mdlog.storage import run_directory

    try:
        run = start(progress=not arguments.quiet and on_terminal())
    except (KeyboardInterrupt, OSError) as error:
        if run_directory.holds_results(run_directory.run_path(arguments.directory)):
            error.add_note(f"to go on with the stored run: mdlog resume {shlex.quote(arguments.directory)}")
        raise
    if not arguments.quiet:
        print(run)


def how_to_run(path: str, tolerance: float) -> str:
    """For a config that was written to reach a verdict at this tolerance."""
    directory = shlex.quote(f"{os.path.splitext(path)[0]}-run")
    flag = "" if tolerance == TOLERANCE else f" --tolerance {tolerance:g}"
    return (
        f"Wrote {path}. Run and judge it with:\n"
        f"  mdlog run {shlex.quote(path)} -o {directory}\n  mdlog check {directory}{flag}"
    )
