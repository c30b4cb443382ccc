"""`mdlog run`: run a config into a directory."""

import argparse
from functools import partial

from mdlog.cli.shared import add_quiet, run_and_report
from mdlog.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    config = parser.add_argument("config", metavar="CONFIG", help="a TOML config; `mdlog init` writes one")
    # Checked in `execute`, since a CONFIG that follows --set arrives as the last of its values.
    config.required = False
    parser.add_argument(
        "-o", "--output", dest="directory", metavar="DIR", required=True, help="the run directory to write"
    )
    parser.add_argument(
        "--set",
        dest="overrides",
        metavar="KEY=VALUE",
        action="extend",
        nargs="+",
        default=[],
        help="override keys of the config, as in --set run.time=1e6",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a run that is already in DIR")
    add_quiet(parser)


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import run_config
    from mdlog.config.config import parse_override

    if arguments.config is None:
        if len(arguments.overrides) < 2 or "=" in arguments.overrides[-1]:
            raise InputError("a config is required: mdlog run CONFIG -o DIR")
        arguments.config = arguments.overrides.pop()
    options = {"overrides": dict(map(parse_override, arguments.overrides)), "overwrite": arguments.overwrite}
    run_and_report(arguments, partial(run_config, arguments.config, arguments.directory, **options))
