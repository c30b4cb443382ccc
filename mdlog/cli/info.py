"""`mdlog info`: show where a stored run stands."""

import argparse
import json
import math
import warnings
from typing import Any

from mdlog.cli.frame import FAILED
from mdlog.cli.shared import on_terminal
from mdlog.progress import stages_shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory, finished or not")
    parser.add_argument(
        "--json", action="store_true", help="print JSON, with the state in full and the versions"
    )
    parser.add_argument(
        "--verify", action="store_true", help="verify every row, and exit with status 1 if there is damage"
    )


def execute(arguments: argparse.Namespace) -> int:
    from mdlog.api.stored import open_run
    from mdlog.storage.reader import DamageWarning

    with warnings.catch_warnings(record=True) as caught, stages_shown(on_terminal()):
        warnings.simplefilter("always", DamageWarning)
        run = open_run(arguments.directory, verify=arguments.verify)
    for each in caught:
        warnings.warn(each.message, stacklevel=1)
    print(json.dumps(_strict(run.info()), indent=2, allow_nan=False) if arguments.json else run)
    return FAILED if arguments.verify and any(each.category is DamageWarning for each in caught) else 0


def _strict(value: Any) -> Any:
    """JSON has no infinity or NaN. These spellings are read by Python's float and JavaScript's Number.

    >>> _strict({"momenta": [1.5, -math.inf]})
    {'momenta': [1.5, '-Infinity']}
    """
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return json.dumps(value) if isinstance(value, float) and not math.isfinite(value) else value
