"""`mdlog plot`: draw a stored run."""

import argparse
import os

# Spelt out, so that help does not wait for Matplotlib.
NAMES = (
    "world-lines, energy-distribution, speed-distribution, momentum-distribution, energy-history, "
    "energy-error, phase-portrait, poincare-section, collision-rates, collision-intervals, energy-exchange"
)
_OPTIONS = ("start", "duration", "replica", "body", "bins", "log")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run directory, finished or not")
    parser.add_argument(
        "names", nargs="*", metavar="PLOT", help=f"by default all that suit the run, of: {NAMES}"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a directory (default DIR/plots), or a .png, .pdf or .svg file to hold all the plots as panels",
    )
    parser.add_argument("--format", help="png (the default), pdf or svg")
    parser.add_argument("--dpi", type=float, default=200, help="dots per inch (default 200)")
    parser.add_argument("--overwrite", action="store_true", help="replace files at PATH; DIR/plots always is")
    single = parser.add_argument_group("options of single plots")
    single.add_argument("--start", type=float, metavar="T", help="when the world lines begin")
    single.add_argument("--duration", type=float, metavar="T", help="how long the world lines last")
    single.add_argument("--replica", type=int, metavar="K", help="for world lines and the phase portrait")
    single.add_argument(
        "--body", help="for the phase portrait and the section: a number from 0, or oscillator"
    )
    single.add_argument("--bins", type=float, metavar="N", help="of a distribution (default 50)")
    single.add_argument("--log", action="store_true", default=None, help="show a distribution's tail")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    own = arguments.output is None
    paths = open_run(arguments.directory).plot.save(
        os.path.join(arguments.directory, "plots") if own else arguments.output,
        arguments.names or None,
        format=arguments.format,
        dpi=arguments.dpi,
        overwrite=arguments.overwrite or own,
        **{name: getattr(arguments, name) for name in _OPTIONS if getattr(arguments, name) is not None},
    )
    print(*paths, sep="\n")
