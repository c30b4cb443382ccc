"""`mdlog log`: show a run's collisions, or what they add up to."""

import argparse
import json
import sys

_FILTERS = ("body", "kind", "wall", "replica", "start", "stop", "head", "tail")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run directory")
    which = parser.add_argument_group("which collisions").add_argument
    which(
        "--body",
        action="append",
        help="a particle's number, wall, oscillator, or oscillator0 and so on; repeat it for any of several",
    )
    which("--kind", action="append", help="particle (two particles), oscillator (one and a particle) or wall")
    which("--wall", action="append", help="xlo or xhi (the lower or upper end of x), ylo, yhi, zlo or zhi")
    which("--replica", type=int, metavar="K", help="one replica of an ensemble")
    which("--start", "--from", metavar="TIME", help="from this time on")
    which("--stop", "--to", metavar="TIME", help="up to this time")
    which("--head", type=float, metavar="N", help="the first N of those")
    which("--tail", type=float, metavar="N", help="the last N of those")
    form = parser.add_argument_group(
        "in what form",
        "By default, a terminal gets the table's two ends and the summary, and a pipe the table.",
    ).add_mutually_exclusive_group()
    form.add_argument("--all", action="store_true", help="the whole table")
    form.add_argument("--csv", action="store_true", help="every column, at full precision")
    form.add_argument("--summary", action="store_true", help="rates, free flights, pressures, heat and work")
    form.add_argument("--json", action="store_true", help="the summary as JSON")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    log = open_run(arguments.directory).log.select(**{name: getattr(arguments, name) for name in _FILTERS})
    counted = arguments.head is not None or arguments.tail is not None
    if arguments.csv:
        log.to_csv(sys.stdout)
    elif arguments.json:
        print(json.dumps(log.summary().as_dict(), indent=2))
    elif arguments.summary:
        print(log.summary())
    elif arguments.all or counted or not sys.stdout.isatty():
        log.write_table(sys.stdout)
    else:
        print(log.table(), end="\n\n", flush=True)
        print(log.summary())
