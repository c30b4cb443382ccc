"""What `check` found, as data, as text and as HTML."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from mdlog.analysis.json_values import json_value
from mdlog.analysis.measured import Measured, with_error
from mdlog.analysis.standards import DRIVEN, SHELL, STEADY
from mdlog.analysis.verdict.evidence import Comparison
from mdlog.analysis.verdict.rule import CANONICAL
from mdlog.analysis.verdict.uncertainty import Distance

_WIDTH, _COLUMN_WIDTH = 100, 26


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """A verdict on a run's thermostat, with its evidence. `Run.check` returns one, and it prints in full.

    A report is true only if its verdict is "canonical", so `assert run.check()` is a test of a thermostat,
    which a run with none does not pass, nor a driven one or a flow of heat. What could not be measured is
    None or empty. Temperatures are energies.

    Attributes
    ----------
    verdict : str
        The standard, "not" and the standard, or "inconclusive". A run that is driven to its end is "driven".
    standard : str
        What the run is judged against: "canonical", with no thermostat "microcanonical", with unequal kT
        "steady", and "driven" for none of these.
    cause : str or None
        Why, in a few fixed words.
    reason : str
        Why, in sentences, which end with the advice.
    advice : str or None
        What to do next.
    tolerance : float
        The largest KS distance that passes.
    kT : float or None
        The thermostat's, or with none the mean of p²/m on the energy shell. None if there is no one value.
    max_relative_energy_error : float
        The run's `max_relative_error`.
    system_temperature : Measured
        The mean of the system's p²/m.
    oscillator_temperature : Measured
        The same for the oscillator.
    temperatures : tuple of Measured
        Of each degree of freedom, or of each pool of disks or spheres.
    pools : tuple of str
        The names of those pools.
    system_energy : Comparison
        Its KS distances from its laws.
    speed : Comparison
        The same for the speeds.
    temperature : Comparison
        The same for the degree of freedom whose temperature is furthest off.
    position : Comparison
        The same for the coordinate that is furthest off.
    samples : int
        The values of the system's energy in all replicas, or of the speeds where that is not judged.
    effective_samples : float
        How many independent ones they are worth.
    autocorrelation_time : float
        Of the same quantity.
    burn_in : float
        The time left out at the start.
    lyapunov : Measured
        The largest Lyapunov exponent, per unit time.
    notes : tuple of str
        Further remarks.
    judged_from : float
        When the driving ended, if only what follows is judged.
    work : Measured
        Over the whole of a driven run, as the mean of the replicas.
    heat : tuple of Measured
        Likewise, the energy that each oscillator gave.
    current : Measured
        Between unequal kT: the energy per unit time from hot to cold.
    current_halves : tuple of Measured
        The same in each half of the run.
    heat_rates : tuple of Measured
        Likewise, each oscillator's own rate.

    Examples
    --------
    >>> import mdlog
    >>> box = mdlog.Box(1484, [1, 1], oscillator=mdlog.LogOscillator(kT=15), collisions="hard")
    >>> report = mdlog.Simulation(box, box.draw_state(energy=75, seed=1)).run(collisions=100).check()
    >>> bool(report), report.verdict, report.as_dict()["cause"]
    (False, 'inconclusive', 'too short a run')
    """

    verdict: str
    standard: str = CANONICAL
    cause: str | None
    reason: str
    advice: str | None = None
    tolerance: float
    kT: float | None
    max_relative_energy_error: float
    system_temperature: Measured | None = None
    oscillator_temperature: Measured | None = None
    temperatures: tuple[Measured, ...] = ()
    pools: tuple[str, ...] = ()
    system_energy: Comparison | None = None
    speed: Comparison | None = None
    temperature: Comparison | None = None
    position: Comparison | None = None
    samples: int = 0
    effective_samples: float | None = None
    autocorrelation_time: float | None = None
    burn_in: float = 0.0
    lyapunov: Measured | None = None
    notes: tuple[str, ...] = ()
    judged_from: float | None = None
    work: Measured | None = None
    heat: tuple[Measured, ...] = ()
    current: Measured | None = None
    current_halves: tuple[Measured, ...] = ()
    heat_rates: tuple[Measured, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == CANONICAL

    def as_dict(self) -> dict[str, Any]:
        """Its attributes as a dict of plain values, which are valid in strict JSON."""
        return {field.name: json_value(getattr(self, field.name)) for field in fields(self)}

    def _tolerance_remark(self) -> str:
        """A flow and a driven run have no law to be near."""
        return "" if self.standard in (STEADY.name, DRIVEN.name) else f" (tolerance {self.tolerance:g})"

    def _facts(self) -> list[tuple[str, str]]:
        balance = " (of E - E0 - work)" * (self.work is not None)
        facts = [("relative energy error", f"{self.max_relative_energy_error:.2g}{balance}")]
        facts += self._ledger_facts()
        if self.kT is not None:
            on_shell = self.standard == SHELL.name
            facts.append(
                ("temperature of the shell", f"{self.kT:.3g}") if on_shell else ("kT", f"{self.kT:g}")
            )
        if self.system_temperature:
            facts.append(("system temperature", with_error(self.system_temperature)))
        if self.temperatures[1:]:
            values = [measured.value for measured in self.temperatures]
            facts.append(("its degrees of freedom", f"from {min(values):.4g} to {max(values):.4g}"))
        for label, measured in (
            ("oscillator temperature", self.oscillator_temperature),
            ("Lyapunov exponent", self.lyapunov),
        ):
            if measured:
                facts.append((label, with_error(measured)))
        if self.effective_samples is not None:
            facts.append(("effective samples", f"{self.effective_samples:,.0f} of {self.samples:,}"))
        if self.autocorrelation_time is not None:
            facts.append(("autocorrelation time", f"{self.autocorrelation_time:.3g}"))
        if self.burn_in:
            facts.append(("burn-in left out", f"{self.burn_in:.3g}"))
        return facts

    def _ledger_facts(self) -> list[tuple[str, str]]:
        facts = [("work", with_error(self.work))] if self.work else []
        for noun, values in (("heat from", self.heat), ("rate from", self.heat_rates)):
            for index, measured in enumerate(values):
                whose = f"oscillator {index}" if values[1:] else "the thermostat"
                facts.append((f"{noun} {whose}", with_error(measured)))
        if self.current:
            facts.append(("heat current", with_error(self.current)))
        if self.current_halves:
            facts.append(("in each half", ", then ".join(map(with_error, self.current_halves))))
        if self.judged_from is not None:
            facts.append(("judged from time", f"{self.judged_from:.15g}"))
        return facts

    def _distances(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [
            (entry.quantity, _bounded(entry.gibbs), _bounded(entry.exact), _short(entry.bias))
            for entry in (self.system_energy, self.speed, self.temperature, self.position)
            if entry
        ]
        heading = ("KS distance", "from Gibbs or Maxwell", "from the exact law", "exact from Gibbs")
        if rows and self.standard != CANONICAL:
            return [("KS distance", f"from the {self.standard} law"), *((row[0], row[2]) for row in rows)]
        return [heading, *rows] if rows else []

    def __str__(self) -> str:
        sections = [
            [f"verdict: {self.verdict}{self._tolerance_remark()}", _filled(self.reason)],
            *(_aligned(table) for table in (self._facts(), self._distances())),
            [_filled(note) for note in self.notes],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections if lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def table(rows: list[Any], *, headed: bool) -> str:
            lines = []
            for place, row in enumerate(rows):
                tag = "th" if headed and not place else "td"
                cells = (f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in row)
                lines.append(f"<tr>{''.join(cells)}</tr>")
            return f"<table>{''.join(lines)}</table>" if lines else ""

        return (
            f"<p><b>{self.verdict}</b>{self._tolerance_remark()}<br>{html.escape(self.reason)}</p>"
            + table(self._facts(), headed=False)
            + table(self._distances(), headed=True)
            + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        )


def _aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    width = max([_COLUMN_WIDTH, *(len(row[0]) + 2 for row in rows)])
    return [
        (row[0].ljust(width) + "".join(cell.ljust(_COLUMN_WIDTH) for cell in row[1:])).rstrip()
        for row in rows
    ]


def _filled(text: str) -> str:
    """Wrapped, but with each `command` whole on one line, so that it can be copied."""
    joined = re.sub(r"`[^`]*`", lambda command: command[0].replace(" ", "\0"), text)
    return textwrap.fill(joined, _WIDTH, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def _short(distance: float | None) -> str:
    return "-" if distance is None else f"{distance:.4f}"


def _bounded(distance: Distance | None) -> str:
    return f"{distance.value:.4f} [{distance.low:.4f}, {distance.high:.4f}]" if distance else "-"
