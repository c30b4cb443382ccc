"""`mdlog check`: judge whether a stored run's thermostat worked."""

import argparse
import json

from mdlog.cli.shared import on_terminal
from mdlog.progress import stages_shown
from mdlog.theory.tolerance import TOLERANCE

# Apart from 1 and 2, which say that the command itself failed.
_STATUSES = {
    "canonical": 0,
    "not canonical": 3,
    "not microcanonical": 3,
    "inconclusive": 4,
    "microcanonical": 5,
    "driven": 6,
    "steady": 7,
    "not steady": 3,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory, finished or not")
    parser.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        help="the KS distance from Gibbs and Maxwell that still counts as canonical (default %(default)g)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument(
        "--strict",
        action="store_true",
        help="exit with status 3 if not canonical, not microcanonical or not steady, 4 if inconclusive, "
        "5 if microcanonical, 6 if driven, and 7 if steady",
    )


def execute(arguments: argparse.Namespace) -> int:
    from mdlog.api.stored import open_run

    with stages_shown(on_terminal()):
        report = open_run(arguments.directory).check(tolerance=arguments.tolerance)
    print(json.dumps(report.as_dict(), indent=2, allow_nan=False) if arguments.json else report)
    return _STATUSES[report.verdict] if arguments.strict else 0
