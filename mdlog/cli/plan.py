"""`mdlog plan`: find a box and a run for a wanted accuracy."""

import argparse
import json
import os
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, cast

from mdlog.cli.shared import how_to_run
from mdlog.errors import InputError

if TYPE_CHECKING:
    from mdlog.theory.planner import Plan

_OPTIONS = (
    *("particles", "accuracy", "tolerance", "potential", "collisions", "dimensions", "packing", "oscillator"),
    *("kT", "b", "sigma", "epsilon", "masses", "oscillator_mass"),
)
# What --like keeps of a box with another number of dimensions.
_FOR_ANY_BOX = ("particles", "kT", "sigma", "masses", "oscillator_mass")
_MOST_SHOWN_MASSES = 24
_LABEL_WIDTH, _CELL_WIDTH = 24, 22


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("particles", metavar="N", type=float, nargs="?", help="the number of particles")
    add("--like", metavar="CONFIG_OR_RUN", help="take N and the scales from this box; flags overrule it")
    add("-o", "--output", metavar="CONFIG", help="write the first plan as a config (- for standard output)")
    add("--overwrite", action="store_true", help="replace CONFIG if it exists")
    add("--accuracy", type=float, help="the KS distance from Gibbs to reach (default 0.005)")
    add("--tolerance", type=float, help="that of the verdict for which the run is sized (default 0.02)")
    add("--potential", help="truncated or singular (default: each that will do)")
    add("--collisions", help="wca (the default) or hard; in the singular well, and in 2D and 3D, always hard")
    add("--json", action="store_true", help="print a JSON list, with one plan for each well")
    add = parser.add_argument_group("disks and spheres").add_argument
    add("--dimensions", type=float, metavar="D", help="2 for disks or 3 for spheres (default 1, for rods)")
    add("--packing", type=float, help="the share of the box that they fill (default 0.1)")
    add("--oscillator", metavar="BODY", help="plane (the default) or ball")
    add = parser.add_argument_group("scales, each 1 by default").add_argument
    add("--kT", type=float, help="the temperature")
    add("--b", type=float, help="the well's length scale (chosen for a truncated plane or a ball)")
    add("--sigma", type=float, help="the size of a body")
    add("--epsilon", type=float, help="the WCA energy")
    add("--masses", type=float, nargs="+", metavar="M", help="the particles' masses, repeated in turn")
    add("--oscillator-mass", type=float, metavar="M", help="the oscillator's mass")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.theory.planner import plan

    options = _options_like(arguments.like) if arguments.like else {}
    if arguments.dimensions not in (None, options.get("dimensions", 1)):
        options = {name: value for name, value in options.items() if name in _FOR_ANY_BOX}
    options |= {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if "particles" not in options:
        raise InputError("give the number of particles first, as in `mdlog plan 8`, or --like CONFIG_OR_RUN")
    plans, notes = [plan(**options)], []
    if arguments.output == "-":
        sys.stdout.write(_config_text(plans[0]))
        return
    if arguments.output:
        _write(plans[0], arguments.output, overwrite=arguments.overwrite)
    elif "potential" not in options and options.get("dimensions", 1) == 1:
        other = "singular" if plans[0].potential == "truncated" else "truncated"
        try:
            plans.append(plan(**options, potential=other))
        except InputError as refusal:
            # Without its remedy, since the first plan is one.
            notes.append(f"There is no {other} plan: {str(refusal).partition(': ')[0]}.")
    if arguments.json:
        print(json.dumps([_as_json(found) for found in plans], indent=2))
        return
    if plans[0].oscillator_mass != (asked := options.get("oscillator_mass", 1)):
        notes.append(
            f"An oscillator of mass {asked:g} would pass little heat, so it has its neighbour's mass."
        )
    print("\n\n".join([_table(plans), *notes, _next_steps(plans, arguments.output)]))


def _options_like(source: str) -> dict[str, Any]:
    from mdlog.config.config import load_config
    from mdlog.models.box import Box
    from mdlog.models.model import BOX_KINDS
    from mdlog.storage.run_directory import CONFIG
    from mdlog.theory.plan_command import plan_options

    path = os.path.expanduser(source)
    model = load_config(os.path.join(path, CONFIG) if os.path.isdir(path) else path).model
    if model.kind not in BOX_KINDS:
        raise InputError(f"a plan is for a box, and {source} is a smooth model")
    box = cast(Box, model)
    if len(box.oscillators) != 1:
        raise InputError(f"a plan is for a box with one oscillator, and {source} has {len(box.oscillators)}")
    return plan_options(box)


def _as_json(found: "Plan") -> dict[str, Any]:
    return asdict(found) | {
        name: getattr(found, name) for name in ("collision_count", "time", "sample_interval")
    }


def _config_text(found: "Plan") -> str:
    import tomli_w

    return (
        f"# From `mdlog plan`. This box's exact law is a KS distance of {found.distance:.2g} from Gibbs,\n"
        f"# and the run is sized for a verdict at a tolerance of {found.tolerance:g}.\n\n"
    ) + tomli_w.dumps(found.config())


def _write(found: "Plan", path: str, *, overwrite: bool) -> None:
    from mdlog.storage.output import whole_file

    with whole_file(path, overwrite=overwrite) as draft:
        draft.write_text(_config_text(found), encoding="utf-8")


def _table(plans: list["Plan"]) -> str:
    """Every key of the config, since one left as it was in another config could spoil the run."""
    columns = [_cells(found) for found in plans]
    lines = []
    for label in columns[0]:
        # The plans share their masses, and a list is too wide to repeat.
        shown = columns[:1] if label == "box.masses" else columns
        cells = " ".join(column[label].ljust(_CELL_WIDTH - 1) for column in shown)
        lines.append((label.ljust(_LABEL_WIDTH) + cells).rstrip())
    return "\n".join(lines)


def _cells(found: "Plan") -> dict[str, str]:
    document = found.config().items()
    cells = {
        f"{table}.{key}": _spelled(value) for table, entries in document for key, value in entries.items()
    }
    cells["initial.energy"] += f" ({found.energy / found.kT:g} kT)"
    size = found.time / found.sample_interval * found.sample_bytes
    return cells | {"KS distance from Gibbs": f"{found.distance:.4f}", "output": f"about {size / 1e6:.0f} MB"}


def _spelled(value: object) -> str:
    if isinstance(value, list):
        more = ", ... (-o writes them all)" if len(value) > _MOST_SHOWN_MASSES else ""
        return f"[{', '.join(map(_spelled, value[:_MOST_SHOWN_MASSES]))}{more}]"
    if isinstance(value, str | bool):
        return str(value).lower()
    return f"{value:g}" if float(f"{value:g}") == value else f"{value:.10g}"


def _next_steps(plans: list["Plan"], path: str | None) -> str:
    if path is not None:
        return how_to_run(path, plans[0].tolerance)
    if len(plans) == 1:
        return "Set all these keys together, or add -o plan.toml to write them as a config."
    return "Set all the keys of a column together, or add -o plan.toml to write the first as a config."
