"""`mdlog sweep`: run a config for many values of its keys."""

import argparse
import itertools
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from mdlog.cli.frame import FAILED
from mdlog.cli.shared import on_terminal
from mdlog.errors import InputError
from mdlog.theory.tolerance import TOLERANCE

_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: mdlog sweep box.toml -o scan --vary initial.energy 45 60 75 --seeds 1..4. "
        "The same command again goes on with whatever is not finished."
    )
    add = parser.add_argument
    add("config", metavar="CONFIG", help="the config that all points share")
    add("-o", "--output", required=True, metavar="DIR", help="where the runs and summary.csv go")
    add(
        "--vary",
        action="append",
        nargs="+",
        default=[],
        metavar=("KEY", "VALUE"),
        help="a key and its values, also as KEY=[a, b]; repeat it for every combination of several keys",
    )
    add("--seeds", nargs="+", metavar="SEED", help="run each combination with these seeds: 1 2 3, or 1..3")
    add(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="change keys for all points",
    )
    add(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        help="the KS distance that counts as canonical (%(default)g)",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="points at a time (default: one for each processor)")
    where("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")


def execute(arguments: argparse.Namespace) -> int:
    from mdlog.config.config import parse_override
    from mdlog.sweep import sweep
    from mdlog.sweep.coordinator import SweepWarning

    vary: dict[str, list[Any]] = {}
    for key, values in map(_axis, arguments.vary):
        vary.setdefault(key, []).extend(values)
    seeds = arguments.seeds and itertools.chain.from_iterable([_seeds(text) for text in arguments.seeds])
    overrides = dict(map(parse_override, arguments.set))
    with _executor(arguments.scheduler) as executor, warnings.catch_warnings():
        # They are printed with the table.
        warnings.simplefilter("ignore", SweepWarning)
        table = sweep(
            arguments.config,
            arguments.output,
            vary,
            seeds=seeds,
            overrides=overrides,
            executor=executor,
            workers=arguments.workers,
            tolerance=arguments.tolerance,
            progress=on_terminal(),
        )
    print(table)
    failures = f"{len(table.failed)} of {len(table.rows)} points failed. " if table.failed else ""
    print(f"\n{failures}The full table is {table.directory / 'summary.csv'}", file=sys.stderr)
    return FAILED if table.failed else 0


def _axis(words: list[str]) -> tuple[str, list[Any]]:
    from mdlog.config.config import parse_override

    if len(words) > 1 and "=" not in words[0]:
        settings = [parse_override(f"{words[0]}={word}") for word in words[1:]]
        return settings[0][0], [value for _, value in settings]
    key, values = parse_override(" ".join(words)) if "=" in words[0] else (words[0], None)
    if not isinstance(values, list):
        raise InputError(
            f"write --vary {key} A B C with spaces between the values, or --vary '{key}=[A, B, C]'"
        )
    return key, values


def _seeds(text: str) -> Iterable[int]:
    found = re.fullmatch(r"(\d{1,19})(?:\.\.(\d{1,19}))?", text.strip())
    seeds = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
    if not seeds:
        raise InputError(
            f"--seeds takes whole numbers with spaces between, or a range such as 1..8, not {text!r}"
        )
    return seeds


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, which is not installed: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print("The scheduler has no workers yet: waiting for some.", file=sys.stderr)
        yield client.get_executor()
