"""What the results of this package share: how they print, and their plain values."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from mdlog.analysis.json_values import json_value

_LABEL_WIDTH, _LINE_WIDTH = 16, 100


class Result(ABC):
    """Prints as labelled lines, at a prompt and in a notebook too."""

    @abstractmethod
    def _lines(self) -> Iterator[tuple[str, str]]:
        """A label and a text for each."""

    def as_dict(self) -> dict[str, Any]:
        """Its attributes as a dict of plain values, which `mdlog measure --json` prints.

        Examples
        --------
        >>> import mdlog
        >>> box = mdlog.Box(length=40, masses=[1, 2] * 10, collisions="hard")
        >>> run = mdlog.Simulation(box, box.draw_state(kT=1, seed=1)).run(time=1000)
        >>> run.profile(bins=2).as_dict()["edges"]
        [-20.0, 0.0, 20.0]
        """
        return {name: _plain(value) for name, value in vars(self).items()}

    def __repr__(self) -> str:
        indent = " " * _LABEL_WIDTH
        return "\n".join(
            textwrap.fill(f"{label:<{_LABEL_WIDTH - 1}} {text}", _LINE_WIDTH, subsequent_indent=indent)
            for label, text in self._lines()
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _plain(value: Any) -> Any:
    if isinstance(value, Result):
        return value.as_dict()
    return json_value(value.tolist() if isinstance(value, np.ndarray) else value)
