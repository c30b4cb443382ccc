"""The [oscillator] table, which a box and a coupled system share."""

from dataclasses import asdict

from mdlog.config.keys import Document, require
from mdlog.models.oscillator import LogOscillator


def build_oscillator(document: Document) -> LogOscillator:
    require(document, "oscillator", "kT")
    return LogOscillator(**document["oscillator"])


def write_oscillator(oscillator: LogOscillator) -> Document:
    return {"oscillator": asdict(oscillator) | {"centre": oscillator.centre or None}}
