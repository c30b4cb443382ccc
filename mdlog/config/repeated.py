"""The tables that may be repeated: [[oscillator]] and [[protocol]], from a config and back."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TypeVar

from mdlog.config.keys import Document, put_tables, require, step_table, tables_of
from mdlog.errors import InputError
from mdlog.models.model import Model
from mdlog.models.oscillator import LogOscillator
from mdlog.models.protocol import Protocol, checked_protocol
from mdlog.models.step import Step

Built = TypeVar("Built")


def build_oscillator(document: Document) -> LogOscillator:
    """Of a model that has exactly one."""
    require(document, "oscillator", "kT")
    return LogOscillator(**document["oscillator"])


def build_oscillators(document: Document) -> list[LogOscillator]:
    return _build_each(document, "oscillator", "kT", LogOscillator)


def write_oscillators(oscillators: Sequence[LogOscillator]) -> Document:
    listed = [asdict(oscillator) for oscillator in oscillators]
    if len(listed) == 1 and not listed[0]["centre"]:
        del listed[0]["centre"]
    document: Document = {}
    put_tables(document, "oscillator", listed)
    return document


def build_protocol(model: Model, document: Document) -> Protocol:
    return checked_protocol(model, _build_each(document, "protocol", "time", Step))


def write_protocol(protocol: Protocol) -> Document:
    return {"protocol": [step_table(step) for step in protocol]} if protocol else {}


def _build_each(document: Document, table: str, required: str, build: Callable[..., Built]) -> list[Built]:
    """Where there are several, a message names the one at fault by its number."""
    listed, built = tables_of(document, table), []
    for number, entries in enumerate(listed):
        try:
            require({table: entries}, table, required)
            built.append(build(**entries))
        except InputError as error:
            if len(listed) == 1:
                raise
            raise InputError(str(error).replace(f"{table}.", f"{table}.{number}.")) from None
    return built
