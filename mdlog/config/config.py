"""A whole run, described: read from a config, and written back as one."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from mdlog.config.keys import Document, refuse, tables_of, tidy
from mdlog.config.kinds import BY_KIND, kind_of
from mdlog.config.overrides import apply_overrides, parse_override
from mdlog.config.repeated import build_protocol, write_protocol
from mdlog.config.starts import Draw, Ensemble, build_ensemble, build_initial, write_initial
from mdlog.config.text import format_document, read_document
from mdlog.engines.integrators import integrator_of, resolved
from mdlog.engines.settings import Settings
from mdlog.errors import InputError
from mdlog.models import checks, limits
from mdlog.models.model import Model
from mdlog.models.protocol import NO_PROTOCOL, Protocol
from mdlog.models.state import State
from mdlog.running.options import RunOptions

__all__ = ["Config", "ConfigSource", "describe", "load_config", "load_document", "parse_override"]

_SETTINGS = tuple(setting.name for setting in fields(Settings) if setting.name != "threads")


@dataclass(frozen=True)
class Config(RunOptions):
    """A whole run: its model, its starts and how they are integrated, beside its end and its output."""

    model: Model
    initial: State | Draw
    ensemble: Ensemble = field(default_factory=Ensemble)
    settings: Settings = field(default_factory=Settings)
    protocol: Protocol = NO_PROTOCOL

    def __post_init__(self) -> None:
        bodies = self.model.body_count * self.ensemble.replicas
        checks.count("particles times ensemble.replicas", bodies, most=limits.MAX_BODIES)
        super().__post_init__()
        checks.set_frozen_fields(self, settings=resolved(self.model, self.settings))

    def starts(self) -> list[State]:
        """One for each replica. Replica k is the same however many there are."""
        time = self.initial.time
        model = self.protocol.model_at(self.model, time, self.protocol.count_before(time))
        return self.ensemble.starts(model, self.initial)

    def document(self) -> Document:
        """The resolved config: every key that applies, with defaults filled in."""
        run = {option.name: getattr(self, option.name) for option in fields(RunOptions)}
        integrator = integrator_of(self.model, self.settings)
        run["integrator"] = self.settings.integrator if integrator.written else None
        run |= {option: getattr(self.settings, option) for option in integrator.options}
        ensemble = asdict(self.ensemble) if self.ensemble != Ensemble() else {}
        ensemble |= {"threads": self.settings.threads} | (
            {"jitter": None} if isinstance(self.initial, Draw) else {}
        )
        document = BY_KIND[self.model.kind].write(self.model)
        document |= {"initial": write_initial(self.model, self.initial), **write_protocol(self.protocol)}
        document |= {"run": run, "ensemble": ensemble}
        for entries in (each for table in document for each in tables_of(document, table)):
            for key in [key for key, value in entries.items() if value is None]:
                del entries[key]
        return {table: entries for table, entries in document.items() if entries}

    def to_toml(self) -> str:
        """Text that loads back to an equal Config."""
        text = format_document(self.document())
        if isinstance(self.initial, State) and self.ensemble.replicas > 1 and not self.ensemble.jitter:
            text += (
                "# [initial] is the first replica's start. A run from this file gives it to all of them.\n"
            )
        return text


ConfigSource = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_document(source: ConfigSource) -> Document:
    """A config's contents, properly spelled but not yet checked against each other."""
    if isinstance(source, Config):
        return tidy(source.document())
    if isinstance(source, Mapping):
        return tidy(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a config is a path or a mapping of tables, not {source!r}")
    return tidy(read_document(source))


def load_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a config from a path or a mapping of tables, with overrides such as {"run.time": 1e6}.

    >>> box = {"oscillator": {"kT": 15}, "box": {"length": 99, "particles": 2}, "initial": {"energy": 75}}
    >>> load_config(box, {"run.collisions": "1e6"}).collisions
    1000000
    """
    if isinstance(source, Config) and not overrides:
        return source
    document = apply_overrides(load_document(source), overrides or {})
    model = BY_KIND[kind_of(document)].build(document)
    initial = build_initial(model, document)
    _check_run_table(model, document)
    run = document["run"]
    settings = {key: run.pop(key) for key in _SETTINGS if key in run}
    threads = document.get("ensemble", {}).get("threads")
    # Order 2 is that of Verlet too, and so may be stated anywhere.
    checked = resolved(model, Settings(**settings, threads=threads), given=settings.keys() - {"order"})
    ensemble = build_ensemble(initial, document)
    return Config(model, initial, ensemble, checked, build_protocol(model, document), **run)


def _check_run_table(model: Model, document: Document) -> None:
    run = document.get("run", {})
    if not model.collides:
        refuse(document, ["run.collisions"], "outside a [box]")
    if "time" not in run and "collisions" not in run:
        ends = "run.time or run.collisions" if model.collides else "run.time"
        raise InputError(f"a config needs {ends}, to say when the run ends")


def describe(
    model: Model,
    starts: Sequence[State],
    settings: Settings,
    options: RunOptions,
    protocol: Protocol = NO_PROTOCOL,
) -> Config:
    """The config of a run that was set up in Python. Of an ensemble's starts it holds only the first."""
    return Config(model, starts[0], Ensemble(len(starts)), settings, protocol, **vars(options))
