"""`mdlog resume`: go on with a stored run."""

import argparse
from functools import partial

from mdlog.cli.shared import add_quiet, run_and_report


def number(text: str) -> int | float:
    """A count may be written 1e6. Plain digits are read exactly."""
    return int(text) if text.isdecimal() else float(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory")
    parser.add_argument(
        "--time", type=float, metavar="T", help="end at this absolute time, in place of the configured end"
    )
    parser.add_argument(
        "--collisions",
        type=number,
        metavar="N",
        help="end at this total count of collisions, in place of the configured end",
    )
    add_quiet(parser)


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import resume

    end = {"time": arguments.time, "collisions": arguments.collisions}
    run_and_report(arguments, partial(resume, arguments.directory, **end))
