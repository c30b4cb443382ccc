"""`mdlog tune`: choose a Method II set-up for a system, and write its config."""

import argparse
import sys

from mdlog.cli.shared import add_quiet, how_to_run, on_terminal
from mdlog.theory.tolerance import TOLERANCE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", metavar="CONFIG", help="a config with [system] and oscillator.kT, or a run directory")
    add("-o", "--output", required=True, metavar="FILE", help="the config to write")
    add(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        help="the KS distance within which the run is to be canonical (default %(default)g)",
    )
    add("--seed", type=int, default=0, help="of the pilots' starts and of the run's (default 0)")
    add(
        "--budget",
        type=float,
        metavar="SECONDS",
        help="the longest that tuning may take (default 120); the run may take five times that",
    )
    add("--overwrite", action="store_true", help="replace FILE if it exists")
    add_quiet(parser)


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.storage.output import whole_file
    from mdlog.tuning.task import BUDGET, tune

    # Opened first, so that a file that cannot be written is refused before the work.
    with whole_file(arguments.output, overwrite=arguments.overwrite) as draft:
        tuning = tune(
            arguments.config,
            tolerance=arguments.tolerance,
            seed=arguments.seed,
            budget=BUDGET if arguments.budget is None else arguments.budget,
            progress=not arguments.quiet and on_terminal(),
        )
        draft.write_text(tuning.to_toml(), encoding="utf-8")
    if arguments.quiet:
        return
    print(tuning, flush=True)
    print(f"\n{how_to_run(arguments.output, tuning.tolerance)}", file=sys.stderr)
