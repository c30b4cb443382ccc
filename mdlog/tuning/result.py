"""What tuning found: its candidates as a table, and the winner as a commented config."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

from mdlog.config.config import Config
from mdlog.storage.output import whole_file
from mdlog.theory.tolerance import TOLERANCE

_COMMENT_COLUMN = 28
_COMMENTS = {
    "oscillator.mass": "X has no unit, so this is an energy times a time squared",
    "coupling.g": "one for each dimension, on the system's thermal lengths",
    "initial.energy": "it sets the size of the orbit, which has to match the amplitude of g",
    "initial.seed": "any other does as well",
    "initial.positions": "drawn in the region of the start that was given",
    "run.time": "enough for a verdict, with a margin",
    "run.dt": "with a margin for rare close passages, which a short run does not show",
    "run.histogram_steps": "the verdict rests on these counts, not on the samples",
}
_SINGULAR_COMMENTS = {
    "oscillator.b": "in the singular well it only sets the zero of the energy",
    "oscillator.potential": "its law is Gibbs's at any energy",
}
_TRUNCATED_COMMENTS = {
    "oscillator.b": "so far inside the orbit that its bias is small beside the tolerance",
    "oscillator.potential": "it has no singularity, and so allows fixed steps",
}
# Keys that are left at their defaults.
_UNWRITTEN = ("run.samples", "run.log", "run.lyapunov", "initial.time")
_HEADINGS = (
    "samples/s",
    "samples",
    "f",
    "linear",
    "strength",
    "wavenumber",
    "frequency",
    "well",
    "steps",
    "order",
    "dt",
)


class Candidate(NamedTuple):
    """One set-up that `tune` tried in a pilot run, as a named tuple.

    Attributes
    ----------
    samples_per_second : float
        Independent samples of the slowest quantity, along one trajectory, in a CPU second.
    samples : float
        The same in the whole pilot.
    dimensions : int
        The oscillator's.
    linear : int
        How many of them have a linear g. The others have waves.
    strength : float
        The size of g. This and the next two are pure numbers, in the system's own scales.
    wavenumber : float
        That of the waves in g.
    frequency : float
        That of the oscillator.
    adaptive : bool
        Whether the steps are adaptive.
    truncated : bool
        Whether the well is the truncated one.
    order : int
        The order of the steps.
    dt : float
        The pilot's time step.
    chosen : bool
        Whether it won.
    failure : str or None
        Why it was dropped, if it was.

    Examples
    --------
    >>> import mdlog
    >>> tuning = mdlog.tune(mdlog.System([1], "x^4/4"), kT=1, tolerance=0.05)  # doctest: +SKIP
    >>> sum(candidate.chosen for candidate in tuning.candidates)  # doctest: +SKIP
    1
    """

    samples_per_second: float
    samples: float
    dimensions: int
    linear: int
    strength: float
    wavenumber: float
    frequency: float
    adaptive: bool
    truncated: bool
    order: int
    dt: float
    chosen: bool
    failure: str | None


@dataclass(frozen=True, repr=False)
class Tuning:
    """The result of `tune`. It prints its candidates.

    Attributes
    ----------
    config : Config
        The best set-up, for `mdlog.run_config`.
    candidates : tuple of Candidate
        The fastest first.
    tolerance : float
        The KS distance for which the run is sized.
    seconds : float
        The CPU time that the run should take on this machine.
    notes : tuple of str
        What was rehearsed, and what of the source was replaced.

    Examples
    --------
    >>> import mdlog
    >>> tuning = mdlog.tune(mdlog.System([1], "x^4/4"), kT=1, tolerance=0.05)  # doctest: +SKIP
    >>> "[coupling]" in tuning.to_toml()  # doctest: +SKIP
    True
    >>> tuning.save("tuned.toml")  # doctest: +SKIP
    """

    config: Config
    candidates: tuple[Candidate, ...]
    tolerance: float
    seconds: float
    notes: tuple[str, ...]

    def to_toml(self) -> str:
        """The config as TOML text, with comments."""
        tolerance = "" if self.tolerance == TOLERANCE else f" --tolerance {self.tolerance:g}"
        lines = [
            f"# Method II, as `mdlog tune` set it up. Judge its run with `mdlog check{tolerance}`.",
            "# The values belong together: after a change to the system or to kT, tune again.",
        ]
        document = self.config.document()
        singular = document["oscillator"]["potential"] == "singular"
        comments = _COMMENTS | (_SINGULAR_COMMENTS if singular else _TRUNCATED_COMMENTS)
        for table, entries in document.items():
            lines += ["", f"[{table}]"]
            for key, value in entries.items():
                if (name := f"{table}.{key}") not in _UNWRITTEN:
                    first, *rest = _assignment(key, value).splitlines()
                    comment = comments.get(name)
                    lines += [f"{first:<{_COMMENT_COLUMN}} # {comment}" if comment else first, *rest]
        return "\n".join(lines) + "\n"

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the config to a file, as `to_toml` gives it.

        Parameters
        ----------
        path : str or path
        overwrite : bool, default False
            Replace a file that is already there.

        Raises
        ------
        InputError
            If the file exists.
        """
        with whole_file(path, overwrite=overwrite) as draft:
            draft.write_text(self.to_toml(), encoding="utf-8")

    def __repr__(self) -> str:
        rows = [_HEADINGS, *map(_cells, self.candidates)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        remarks = ["", *("chosen" if each.chosen else each.failure or "" for each in self.candidates)]
        table = [
            "  ".join([*map(str.rjust, row, widths), remark]).rstrip()
            for row, remark in zip(rows, remarks, strict=True)
        ]
        return "\n".join([*table, "", *self.notes])


def _cells(candidate: Candidate) -> tuple[str, ...]:
    return (
        f"{candidate.samples_per_second:,.0f}",
        f"{candidate.samples:,.0f}",
        str(candidate.dimensions),
        str(candidate.linear),
        *(f"{value:.2g}" for value in (candidate.strength, candidate.wavenumber, candidate.frequency)),
        "truncated" if candidate.truncated else "singular",
        "adaptive" if candidate.adaptive else "fixed",
        str(candidate.order),
        f"{candidate.dt:g}",
    )


def _assignment(key: str, value: Any) -> str:
    """As tomli_w writes it, but with a list of numbers on one line."""
    import tomli_w

    text = tomli_w.dumps({key: value})
    return text if '"' in text else " ".join(text.split()).replace("[ ", "[").replace(", ]", "]")
