"""A whole run, described: read from a config, and written back as one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from mdlog.engines.factory import Model
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.files.config_keys import Tables, refuse, tidy
from mdlog.files.config_models import build_model, model_tables
from mdlog.files.config_overrides import apply_overrides, parse_override
from mdlog.files.config_starts import Draw, Ensemble, build_ensemble, build_initial
from mdlog.files.config_text import read_tables
from mdlog.models import checks, limits
from mdlog.models.box import Box
from mdlog.models.state import State

__all__ = ["Config", "ConfigSource", "describe", "load_config", "load_tables", "parse_override"]

_SETTINGS = tuple(setting.name for setting in fields(Settings) if setting.name != "threads")
_SMOOTH_ONLY = ("histogram_steps", "lyapunov", "section")


@dataclass(frozen=True)
class Config:
    """`time` and `collisions` count from the start. Given both, the run ends at whichever comes first."""

    model: Model
    initial: State | Draw
    ensemble: Ensemble = field(default_factory=Ensemble)
    settings: Settings = field(default_factory=Settings)
    time: float | None = None
    collisions: int | None = None
    sample_interval: float | None = None
    samples: bool = True
    log: bool = True

    def __post_init__(self) -> None:
        bodies = len(self.model.masses) * self.ensemble.replicas
        checks.count("particles times ensemble.replicas", bodies, most=limits.MAX_BODIES)
        checks.settle(self, samples=bool(self.samples), log=bool(self.log))
        if self.time is not None:
            checks.settle(self, time=checks.positive("run.time", self.time))
        if self.collisions is not None:
            checks.settle(self, collisions=checks.count("run.collisions", self.collisions, 1))
        if self.sample_interval is not None:
            checks.settle(self, sample_interval=checks.positive("run.sample_interval", self.sample_interval))
        if isinstance(self.model, Box) and self.settings.integrator is None:
            checks.settle(self, settings=replace(self.settings, integrator="events"))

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
        idle = (*_SMOOTH_ONLY, "order") if box else ()
        for key in _SETTINGS:
            if key not in idle or getattr(self.settings, key) != getattr(Settings, key):
                run[key] = getattr(self.settings, key)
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
    return Config(
        model, initial, build_ensemble(initial, tables), Settings(**settings, threads=threads), **run
    )


def _check_run_table(model: Model, tables: Tables) -> None:
    run = tables.get("run", {})
    if isinstance(model, Box):
        refuse(tables, [f"run.{key}" for key in _SMOOTH_ONLY], "to a [box]")
        if run.get("order", 2) != 2:
            refuse(tables, ["run.order"], "to a [box]")
        if run.get("integrator", "events") == "events":
            refuse(tables, ["run.dt"], 'to the event engine, but only with run.integrator = "verlet"')
    else:
        refuse(tables, ("run.collisions", "run.integrator"), "outside a [box]")
    if "time" not in run and "collisions" not in run:
        ends = "run.time or run.collisions" if isinstance(model, Box) else "run.time"
        raise InputError(f"a config needs {ends}, to say when the run ends")


def describe(
    model: Model,
    starts: Sequence[State],
    settings: Settings,
    *,
    time: float | None,
    collisions: int | None,
    sample_interval: float | None,
    samples: bool,
    log: bool,
) -> Config:
    """The config of a run that was set up in Python. Of an ensemble's starts it holds only the first."""
    ensemble = Ensemble(len(starts))
    return Config(model, starts[0], ensemble, settings, time, collisions, sample_interval, samples, log)
