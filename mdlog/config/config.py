"""A whole run, described: read from a config, and written back as one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from mdlog.config.keys import Tables, refuse, tidy
from mdlog.config.models import build_model, model_tables
from mdlog.config.overrides import apply_overrides, parse_override
from mdlog.config.starts import Draw, Ensemble, build_ensemble, build_initial
from mdlog.config.text import read_tables
from mdlog.engines.integrators import integrator_of, resolved
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.model import Model
from mdlog.models.state import State
from mdlog.running.options import RunOptions

__all__ = ["Config", "ConfigSource", "describe", "load_config", "load_tables", "parse_override"]

_SETTINGS = tuple(setting.name for setting in fields(Settings) if setting.name != "threads")


@dataclass(frozen=True)
class Config(RunOptions):
    """A whole run: its model, its starts and how they are integrated, beside its end and its output."""

    model: Model
    initial: State | Draw
    ensemble: Ensemble = field(default_factory=Ensemble)
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        bodies = len(self.model.masses) * self.ensemble.replicas
        checks.count("particles times ensemble.replicas", bodies, most=limits.MAX_BODIES)
        super().__post_init__()
        checks.set_frozen_fields(self, settings=resolved(self.model, self.settings))

    def starts(self) -> list[State]:
        """One for each replica. Replica k is the same however many there are."""
        return self.ensemble.starts(self.model, self.initial)

    def tables(self) -> Tables:
        """The resolved config: every key that applies, with defaults filled in."""
        box, drawn = isinstance(self.model, Box), isinstance(self.initial, Draw)
        initial = asdict(self.initial) if isinstance(self.initial, Draw) else self.initial.as_dict()
        if not box:
            initial |= {"left": None, "cold": None}
        run = {key: getattr(self, key) for key in ("time", "collisions", "sample_interval", "samples", "log")}
        integrator = integrator_of(self.model, self.settings)
        run["integrator"] = self.settings.integrator if integrator.written else None
        run |= {option: getattr(self.settings, option) for option in integrator.options}
        ensemble = asdict(self.ensemble) if self.ensemble != Ensemble() else {}
        ensemble |= {"threads": self.settings.threads} | ({"jitter": None} if drawn else {})
        tables = {**model_tables(self.model), "initial": initial, "run": run, "ensemble": ensemble}
        for entries in tables.values():
            for key in [key for key, value in entries.items() if value is None]:
                del entries[key]
        return {table: entries for table, entries in tables.items() if entries}

    def to_toml(self) -> str:
        """Text that loads back to an equal Config."""
        import tomli_w

        text = tomli_w.dumps(self.tables())
        if isinstance(self.initial, State) and self.ensemble.replicas > 1 and not self.ensemble.jitter:
            text += (
                "# [initial] is the first replica's start. A run from this file gives it to all of them.\n"
            )
        return text


ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_tables(source: ConfigSource) -> Tables:
    """The tables of a config, properly spelled but not yet checked against each other."""
    if isinstance(source, Config):
        return tidy(source.tables())
    if isinstance(source, Mapping):
        return tidy(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a config is a path or a mapping of tables, not {source!r}")
    return tidy(read_tables(source))


def load_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a config from a path or a mapping of tables, with overrides such as {"run.time": 1e6}.

    >>> tables = {"oscillator": {"kT": 15}, "box": {"length": 99, "particles": 2}, "initial": {"energy": 75}}
    >>> load_config(tables, {"run.collisions": "1e6"}).collisions
    1000000
    """
    if isinstance(source, Config) and not overrides:
        return source
    tables = apply_overrides(load_tables(source), overrides or {})
    model = build_model(tables)
    initial = build_initial(model, tables)
    _check_run_table(model, tables)
    run = tables["run"]
    settings = {key: run.pop(key) for key in _SETTINGS if key in run}
    threads = tables.get("ensemble", {}).get("threads")
    # Order 2 is that of Verlet too, and so may be stated anywhere.
    checked = resolved(model, Settings(**settings, threads=threads), given=settings.keys() - {"order"})
    return Config(model, initial, build_ensemble(initial, tables), checked, **run)


def _check_run_table(model: Model, tables: Tables) -> None:
    run = tables.get("run", {})
    if not model.collides:
        refuse(tables, ["run.collisions"], "outside a [box]")
    if "time" not in run and "collisions" not in run:
        ends = "run.time or run.collisions" if model.collides else "run.time"
        raise InputError(f"a config needs {ends}, to say when the run ends")


def describe(model: Model, starts: Sequence[State], settings: Settings, options: RunOptions) -> Config:
    """The config of a run that was set up in Python. Of an ensemble's starts it holds only the first."""
    return Config(model, starts[0], Ensemble(len(starts)), settings, **vars(options))
