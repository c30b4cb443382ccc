"""What a program may rely on: names, parameters, flags and config keys.

At a release, keep it with `python tests/public_interface.py > tests/stored/interface-VERSION.json`.
"""

import argparse
import importlib
import inspect
import json

from mdlog.cli.frame import COMMANDS
from mdlog.config.keys import KEYS

MODULES = ("", ".theory", ".plots", ".sweep", ".tuning", ".paper", ".testing")
# What public calls return, though no `__all__` names it.
RESULTS = {
    "analysis.collisions.log": ["CollisionLog"],
    "analysis.collisions.summary": ["Summary"],
    "analysis.collisions.trajectory": ["Trajectory"],
    "analysis.measured": ["Measured"],
    "analysis.thermodynamics.conductivity": ["Conductivity"],
    "analysis.thermodynamics.heat": ["HeatCurrent"],
    "analysis.thermodynamics.pairs": ["PairDistribution"],
    "analysis.thermodynamics.profiles": ["Profile"],
    "analysis.thermodynamics.work": ["WorkStatistics"],
    "analysis.verdict.evidence": ["Comparison"],
    "analysis.verdict.report": ["Report"],
    "analysis.verdict.uncertainty": ["Distance"],
    "sweep.plotter": ["SweepPlotter"],
    "theory.law": ["MicrocanonicalLaws"],
}
# Fields that only mdlog fills in and reads.
INTERNAL_FIELDS = {
    "Run": {"settings", "tables", "elapsed", "protocol_done", "ledgers", "setup", "checkpoint"},
    "SweepPlotter": {"subject"},
}
# The mark of a member that serves mdlog's other layers. It also keeps it out of the manual.
INTERNAL = ":meta private:"


def public():
    """Each exported object by its dotted name, and each class of result by its own."""
    modules = [importlib.import_module(f"mdlog{name}") for name in MODULES]
    found = {f"{each.__name__}.{name}": getattr(each, name) for each in modules for name in each.__all__}
    for home, names in RESULTS.items():
        found |= {name: getattr(importlib.import_module(f"mdlog.{home}"), name) for name in names}
    return found


def own_bases(cls):
    return [base for base in cls.__mro__ if base is cls or base.__module__.startswith("mdlog.")]


def parameters(function):
    """Those that may be given by position and the others, each with its default as text, or with None."""
    found = {"positional": {}, "keyword": {}}
    for name, each in inspect.signature(function).parameters.items():
        default = None if each.default is each.empty else repr(each.default)
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            name, default = "*" if each.kind is each.VAR_POSITIONAL else "**", "..."
        found["positional" if each.kind < each.KEYWORD_ONLY else "keyword"][name] = default
    return found


def is_internal(cls, name):
    doc = inspect.getdoc(getattr(cls, name, None)) or ""
    return INTERNAL in doc or name in INTERNAL_FIELDS.get(cls.__name__, ())


def names(internal):
    """The parameters of each function, class and method, and None for any other name."""
    found = {}
    for name, subject in public().items():
        is_error = inspect.isclass(subject) and issubclass(subject, BaseException)
        found[name] = parameters(subject) if callable(subject) and not is_error else None
        if not inspect.isclass(subject):
            continue
        members = {own for base in own_bases(subject) for own in vars(base)}
        for own in sorted(members.union(getattr(subject, "__dataclass_fields__", ()))):
            if not own.startswith("_") and (internal or not is_internal(subject, own)):
                member = getattr(subject, own, None)
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                found[f"{name}.{own}"] = parameters(member) if is_method else None
    return found


def arguments():
    """Each command's flags, and its other arguments by their places."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"mdlog.cli.{command}").add_arguments(parser)
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for word in action.option_strings or [positional.index(action) + 1]:
                found[f"{command} {word}"] = {
                    "words": action.nargs or int(action.nargs is None),
                    "default": None if action.required else repr(action.default),
                    "choices": action.choices and sorted(action.choices),
                }
    return found


def interface(*, internal=False):
    """A member that is `internal` today may have been public in an earlier release."""
    return {
        "names": names(internal),
        "arguments": arguments(),
        "keys": {table: list(keys) for table, keys in KEYS.items()},
    }


def as_json(parts):
    """With one entry on each line."""

    def lines(part):
        return ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in part.items())

    return "{" + ",\n".join(f'"{name}": {{\n{lines(part)}\n}}' for name, part in parts.items()) + "}"


if __name__ == "__main__":
    print(as_json(interface()))
