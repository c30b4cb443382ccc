"""`mdlog plan`: find the energy and box length for a wanted accuracy."""

import argparse
import json
from dataclasses import asdict

from mdlog.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("particles", metavar="N", type=float, help="the number of particles")
    parser.add_argument(
        "--accuracy", type=float, default=0.005, help="the KS distance from Gibbs to reach (default 0.005)"
    )
    parser.add_argument("--kT", type=float, default=1.0, help="the temperature (default 1)")
    parser.add_argument("--b", type=float, default=1.0, help="the well's length scale (default 1)")
    parser.add_argument("--sigma", type=float, default=1.0, help="the size of a body (default 1)")
    parser.add_argument("--json", action="store_true", help="print a JSON list, with one plan for each well")


def execute(arguments: argparse.Namespace) -> None:
    from mdlog.theory.planner import plan

    options = {name: getattr(arguments, name) for name in ("accuracy", "kT", "b", "sigma")}
    plans, refusal = [plan(arguments.particles, **options)], None
    try:
        other = "singular" if plans[0].potential == "truncated" else "truncated"
        plans.append(plan(arguments.particles, potential=other, **options))
    except InputError as error:
        refusal = error
    if arguments.json:
        print(json.dumps([asdict(found) for found in plans], indent=2))
        return
    rows = {
        "oscillator.potential": [found.potential for found in plans],
        "initial.energy": [f"{found.energy:.10g} ({found.energy / found.kT:g} kT)" for found in plans],
        "box.length": [f"{found.length:g}" for found in plans],
        "box.collisions": ["hard" if found.potential == "singular" else "hard or wca" for found in plans],
        "KS distance from Gibbs": [f"{found.distance:.4f}" for found in plans],
    }
    for label, cells in rows.items():
        print(f"{label:24}{''.join(f'{cell:22}' for cell in cells)}".rstrip())
    if refusal:
        print(f"\n{refusal}")
