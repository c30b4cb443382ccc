"""`mdlog info`: show where a stored run stands."""

import argparse
import json
import math
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory, finished or not")
    parser.add_argument("--json", action="store_true", help="print JSON, with the state at full precision")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    run = open_run(arguments.directory)
    print(json.dumps(_strict(run.info()), indent=2, allow_nan=False) if arguments.json else run)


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
