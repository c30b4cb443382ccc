"""What `check` found, as data, as text and as HTML."""

import html
import math
import textwrap
from dataclasses import dataclass, fields
from typing import Any

from mdlog.analysis.uncertainty import Distance, Measured
from mdlog.analysis.verdict import Comparison

_WIDTH = 100


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """A verdict on a run's thermostat, with its evidence. What could not be measured is None."""

    # "canonical", "not canonical" or "inconclusive".
    verdict: str
    # In a few fixed words, and in a sentence.
    cause: str | None
    reason: str
    tolerance: float
    kT: float
    max_relative_energy_error: float
    system_temperature: Measured | None = None
    oscillator_temperature: Measured | None = None
    system_energy: Comparison | None = None
    speed: Comparison | None = None
    # Of the system's energy, all replicas together.
    samples: int = 0
    effective_samples: float | None = None
    autocorrelation_time: float | None = None
    # The time left out at the start.
    burn_in: float = 0.0
    lyapunov: Measured | None = None
    notes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Plain values that are valid in strict JSON."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    def _facts(self) -> list[tuple[str, str]]:
        facts = [("relative energy error", f"{self.max_relative_energy_error:.2g}"), ("kT", f"{self.kT:g}")]
        for label, measured in (
            ("system temperature", self.system_temperature),
            ("oscillator temperature", self.oscillator_temperature),
            ("Lyapunov exponent", self.lyapunov),
        ):
            if measured:
                facts.append((label, _with_error(measured)))
        if self.effective_samples is not None:
            facts.append(("effective samples", f"{self.effective_samples:,.0f} of {self.samples:,}"))
        if self.autocorrelation_time is not None:
            facts.append(("autocorrelation time", f"{self.autocorrelation_time:.3g}"))
        if self.burn_in:
            facts.append(("burn-in left out", f"{self.burn_in:.3g}"))
        return facts

    def _distances(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [
            (entry.quantity, _bounded(entry.gibbs), _bounded(entry.exact), _short(entry.bias))
            for entry in (self.system_energy, self.speed)
            if entry
        ]
        heading = ("KS distance", "from Gibbs or Maxwell", "from the exact law", "exact from Gibbs")
        return [heading, *rows] if rows else []

    def __str__(self) -> str:
        sections = [
            [f"verdict: {self.verdict} (tolerance {self.tolerance:g})", textwrap.fill(self.reason, _WIDTH)],
            *(
                ["".join(f"{cell:26}" for cell in row).rstrip() for row in table]
                for table in (self._facts(), self._distances())
            ),
            [textwrap.fill(note, _WIDTH) for note in self.notes],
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
            f"<p><b>{self.verdict}</b> (tolerance {self.tolerance:g})<br>{html.escape(self.reason)}</p>"
            + table(self._facts(), headed=False)
            + table(self._distances(), headed=True)
            + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        )


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {key: _plain(entry) for key, entry in value._asdict().items()}
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _with_error(measured: Measured) -> str:
    """The value to the second figure of its error.

    >>> _with_error(Measured(14.56789, 0.0432))
    '14.568 ± 0.043'
    """
    value, error = measured
    if not error or not value or not math.isfinite(value + error):
        return f"{value:.4g}"
    figures = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(max(figures, 2), 8)}g} ± {error:#.2g}"


def _short(distance: float | None) -> str:
    return "-" if distance is None else f"{distance:.4f}"


def _bounded(distance: Distance | None) -> str:
    return f"{distance.value:.4f} [{distance.low:.4f}, {distance.high:.4f}]" if distance else "-"
