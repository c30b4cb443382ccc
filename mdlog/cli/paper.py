"""`mdlog paper`: regenerate the paper's figures."""

import argparse
import sys

from mdlog.cli.shared import on_terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="paper",
        metavar="DIR",
        help="for the figures, table and runs (default paper)",
    )
    length = parser.add_mutually_exclusive_group()
    length.add_argument(
        "--full", action="store_true", help="the paper's 1.287e9 steps, not a fiftieth of them"
    )
    length.add_argument(
        "--steps", type=float, metavar="N", help="of Fig. 3 a to c; d takes ten times as many"
    )
    parser.add_argument("--format", default="png", help="png (the default), pdf or svg")
    parser.add_argument("--dpi", type=float, default=200, help="dots per inch (default 200)")
    parser.add_argument("--overwrite", action="store_true", help="replace the figures and the table in DIR")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only the table")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.paper import reproduce

    options = {name: getattr(arguments, name) for name in ("full", "steps", "format", "dpi", "overwrite")}
    talk = not arguments.quiet and sys.stderr is not None
    try:
        result = reproduce(arguments.output, progress=talk and on_terminal(), **options)
    except KeyboardInterrupt as error:
        error.add_note("the same command goes on from here")
        raise
    print(result)
    if talk:
        print("wrote", ", ".join(map(str, result.files)), file=sys.stderr)
