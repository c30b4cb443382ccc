"""`mdlog check`: judge whether a stored run's thermostat worked."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory, finished or not")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=0.02,
        help="the KS distance from Gibbs and Maxwell that still counts as canonical (default 0.02)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    report = open_run(arguments.directory).check(tolerance=arguments.tolerance)
    print(json.dumps(report.as_dict(), indent=2, allow_nan=False) if arguments.json else report)
