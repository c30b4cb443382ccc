"""What is to be tuned: a system, its temperature and its region, from whatever the user has at hand."""

import os
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from mdlog.api.run import Run
from mdlog.api.stored import open_run
from mdlog.config.config import ConfigSource, load_document
from mdlog.config.keys import Document, require
from mdlog.errors import InputError
from mdlog.models.system import System

Source = ConfigSource | System | Run

_KEPT_TABLES = ("system", "constants", "oscillator")


@dataclass(frozen=True)
class Problem:
    """All that tuning keeps of its input."""

    system: System
    kT: float
    # Of a stated start, which say what region is meant.
    positions: ArrayLike | None = None
    # The tables and keys of the input that have no part in the result.
    replaced: tuple[str, ...] = ()


def problem_of(source: Source, kT: float | None) -> Problem:
    """A `kT` that is given overrules the source's own."""
    if isinstance(source, System):
        if kT is None:
            raise InputError("a System needs its temperature: mdlog.tune(system, kT=...)")
        return Problem(source, kT)
    if isinstance(source, str | os.PathLike) and os.path.isdir(os.path.expanduser(source)):
        source = open_run(source)
    if isinstance(source, Run):
        problem = _from_document(load_document(source.setup.config), kT)
        return replace(problem, positions=source.starts[0].positions)
    return _from_document(load_document(source), kT)


def _from_document(document: Document, kT: float | None) -> Problem:
    if "box" in document:
        raise InputError("only a smooth [system] can be tuned: for a [box], use `mdlog plan --like`")
    require(document, "system", "masses", "potential")
    oscillator = document.get("oscillator", {})
    if kT is None:
        table = "nose_hoover" if "nose_hoover" in document and "kT" not in oscillator else "oscillator"
        require(document, table, "kT")
        kT = document[table]["kT"]
    replaced = [f"oscillator.{key}" for key in oscillator if key != "kT"]
    replaced += [f"[{table}]" for table in document if table not in _KEPT_TABLES]
    system = System(**document["system"], constants=document.get("constants"))
    return Problem(system, kT, document.get("initial", {}).get("positions"), tuple(replaced))
