"""`mdlog measure`: a stored run's heat current, work, profiles, pair distribution or conductivity."""

import argparse
import json

from mdlog.errors import InputError

# Each quantity's method of Run, and its options.
_QUANTITIES = {
    "heat": ("heat_current", ("start",)),
    "work": ("work_statistics", ("reverse", "kT")),
    "profiles": ("profile", ("start", "duration", "bins", "axis")),
    "pair-distribution": ("pair_distribution", ("start", "duration", "bins", "r_max")),
    "conductivity": ("conductivity", ("start", "bulk")),
}
_OPTIONS = dict.fromkeys(name for _, names in _QUANTITIES.values() for name in names)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("directory", metavar="DIR", help="a run directory, finished or not")
    add(
        "quantity",
        choices=_QUANTITIES,
        help="the current between oscillators, an ensemble's work and free energy, kT and density along an "
        "axis, g(r), or the flux of heat over the slope of kT",
    )
    add("--start", type=float, metavar="T", help="all but work: from when (default: after a transient)")
    add("--duration", type=float, metavar="T", help="profiles and pairs: for how long (default: to the end)")
    add("--bins", type=float, metavar="N", help="how many, in profiles (default 20) and pairs (60)")
    add("--axis", help="profiles: x (the default), y or z")
    add("--r-max", type=float, metavar="R", help="pairs: the largest distance (default: about 4 sigma)")
    add("--bulk", type=float, metavar="SHARE", help="conductivity: the part that is fitted (default 0.6)")
    add("--reverse", metavar="DIR", help="work: a run of the reverse protocol, for Bennett and Crooks")
    add("--kT", type=float, help="work with no oscillator: that of the draw (default: initial.kT)")
    add("--json", action="store_true", help="print the result as JSON")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.api.stored import open_run

    method, taken = _QUANTITIES[arguments.quantity]
    options = {name: getattr(arguments, name) for name in _OPTIONS if getattr(arguments, name) is not None}
    for name in options:
        if name not in taken:
            raise InputError(f"--{name.replace('_', '-')} is not an option of {arguments.quantity}")
    if "reverse" in options:
        options["reverse"] = open_run(options["reverse"])
    if arguments.quantity == "work":
        # The printed result has them.
        options["warn"] = arguments.json
    result = getattr(open_run(arguments.directory), method)(**options)
    print(json.dumps(result.as_dict(), indent=2, allow_nan=False) if arguments.json else result)
