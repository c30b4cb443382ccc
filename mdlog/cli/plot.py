"""`mdlog plot`: draw a stored run, several runs together, or a sweep."""

import argparse
import os
from typing import Any

from mdlog.errors import InputError

# Spelt out, so that help does not wait for Matplotlib.
NAMES = (
    "snapshot, world-lines, energy-distribution, speed-distribution, momentum-distribution, energy-history, "
    "energy-error, phase-portrait, poincare-section, collision-rates, collision-intervals, energy-exchange, "
    "profiles, pair-distribution, heat, work"
)
SWEEP_NAMES = "energy-distance, speed-distance, temperature, verdicts"
_OPTIONS = (
    "start",
    "duration",
    "replica",
    "body",
    "bins",
    "log",
    "reverse",
    "kT",
    "time",
    "frames",
    "axis",
    "r_max",
    "x",
    "where",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="a run or a sweep, finished or not")
    parser.add_argument(
        "names",
        nargs="*",
        metavar="PLOT",
        help=f"by default all that suit the run, of: {NAMES}. A box also has an animation. "
        f"Of a sweep: {SWEEP_NAMES}",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a directory (default DIR/plots), a .png, .pdf or .svg file to hold all the plots as panels, or "
        "a .gif file for the animation",
    )
    parser.add_argument("--format", help="png (the default), pdf or svg")
    parser.add_argument("--dpi", type=float, default=200, help="dots per inch (default 200)")
    parser.add_argument("--overwrite", action="store_true", help="replace files at PATH; DIR/plots always is")
    single = parser.add_argument_group("options of single plots")
    single.add_argument("--start", type=float, metavar="T", help="when a window of time begins")
    single.add_argument("--duration", type=float, metavar="T", help="how long it lasts")
    single.add_argument("--time", type=float, metavar="T", help="of the snapshot (default: the run's end)")
    single.add_argument("--frames", type=float, metavar="N", help="of the animation (default 40 to 250)")
    single.add_argument("--axis", help="of the profiles: x (the default), y or z")
    single.add_argument("--r-max", type=float, metavar="R", help="the pair distribution's largest distance")
    single.add_argument(
        "--replica",
        type=_replica,
        metavar="K",
        help="for the plots that show one; the phase portrait and the section also take all",
    )
    single.add_argument(
        "--body",
        help="for the phase portrait and the section: a number from 0, oscillator, or oscillator0, ...",
    )
    bins = single.add_mutually_exclusive_group().add_argument
    bins("--bins", type=float, metavar="N", help="of a distribution (default 50)")
    bins("--edges", dest="bins", type=float, nargs="+", metavar="X", help="of the bins, in the axis's units")
    single.add_argument("--log", action="store_true", default=None, help="show a distribution's tail")
    single.add_argument("--reverse", metavar="DIR", help="for the work: a run of the reverse protocol")
    single.add_argument("--kT", type=float, help="for the work with no oscillator: that of the draw")
    several = parser.add_argument_group("several runs on the same axes").add_argument
    several("--compare", action="extend", nargs="+", default=[], metavar="DIR", help="further runs to draw")
    several("--label", action="extend", nargs="+", metavar="TEXT", help="one a run (default: its directory)")
    several("--color", action="extend", nargs="+", help="one a run, such as red or '#0072B2'")
    sweep = parser.add_argument_group("options of a sweep").add_argument
    sweep("--x", metavar="KEY", help="the varied key to plot against (default: the one with most values)")
    sweep("--where", action="extend", nargs="+", metavar="KEY=VALUE", help="keep only these points")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.plots import gallery, images
    from mdlog.storage.run_directory import run_path
    from mdlog.sweep import open_sweep
    from mdlog.sweep.directory import SweepDirectory

    own, names = arguments.output is None, arguments.names or None
    # A comparison must not replace the run's own plots.
    folder = "comparison" if arguments.compare else ""
    path = images.figure_path(os.path.join(arguments.directory, "plots", folder) if own else arguments.output)
    files = {"format": arguments.format, "dpi": arguments.dpi, "overwrite": arguments.overwrite or own}
    options = {name: getattr(arguments, name) for name in _OPTIONS if getattr(arguments, name) is not None}
    if "where" in options:
        options["where"] = dict(map(_condition, options["where"]))
    if not SweepDirectory(run_path(arguments.directory)).exists():
        paths = gallery.save(_runs(arguments, options), path, names, **files)
    elif arguments.compare or arguments.label or arguments.color:
        raise InputError(f"--compare, --label and --color are for runs, and {arguments.directory} is a sweep")
    else:
        paths = open_sweep(arguments.directory).plot.save(path, names, **files, **options)
    print(*paths, sep="\n")


def _runs(arguments: argparse.Namespace, options: dict[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
    from mdlog.api.stored import open_run

    if "reverse" in options:
        options = options | {"reverse": open_run(options["reverse"])}
    directories = [arguments.directory, *arguments.compare]
    styles = {
        "label": arguments.label or (_names(directories) if arguments.compare else None),
        "color": arguments.color,
    }
    for name, values in styles.items():
        if values and len(values) != len(directories):
            raise InputError(f"--{name} takes one value for each run: {len(directories)}, not {len(values)}")
    return [
        (open_run(directory), options | {name: values[place] for name, values in styles.items() if values})
        for place, directory in enumerate(directories)
    ]


def _names(directories: list[str]) -> list[str]:
    """The directories' own names, or their paths if those do not tell them apart."""
    names = [os.path.basename(os.path.abspath(directory)) for directory in directories]
    return names if len(set(names)) == len(names) else directories


def _replica(text: str) -> int | str:
    try:
        return "all" if text.lower() == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number from 0, or all, not {text!r}") from None


def _condition(text: str) -> tuple[str, Any]:
    from mdlog.config.text import parse_value

    key, _, value = text.partition("=")
    if not value.strip():
        raise InputError(f"--where is written KEY=VALUE, as in box.particles=2, not {text!r}")
    return key.strip(), parse_value(key, value)
