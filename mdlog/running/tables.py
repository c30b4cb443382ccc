"""A run's tables, which answer an unknown name with the names that they have."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mdlog.arrays import Rows
from mdlog.errors import InputError

_WHY_ABSENT = {
    "samples": "it was made with samples = false",
    "collisions": "it was made with log = false",
    "section": "it was made without a section expression",
}


class UnknownKeyError(InputError, KeyError):
    """No table or column has that name. It can be caught as a mapping's or a record array's error would."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return str(self.args[0])


class UnknownAttributeError(InputError, AttributeError):
    """No column has that name, asked for as an attribute."""


class Tables(dict[str, Rows]):
    """The tables that a run kept, by name."""

    def __missing__(self, name: str) -> Rows:
        absent = f"{name}: {_WHY_ABSENT[name]}" if name in _WHY_ABSENT else f"table {name!r}"
        raise UnknownKeyError(f"this run has no {absent}. Its tables are: {', '.join(self) or 'none'}")


class Table(np.recarray):
    """A record array that lists its columns when asked for one that it lacks."""

    def __getitem__(self, index: Any) -> Any:
        try:
            return super().__getitem__(index)
        except (KeyError, ValueError):
            names = index if isinstance(index, list) else [index]
            unknown = [name for name in names if isinstance(name, str) and name not in self._columns()]
            if unknown:
                raise UnknownKeyError(_no_column(unknown[0], self._columns())) from None
            raise

    def __getattr__(self, name: str) -> Any:
        raise UnknownAttributeError(_no_column(name, self._columns()))

    def _columns(self) -> tuple[str, ...]:
        return self.dtype.names or ()


def _no_column(name: str, columns: Iterable[str]) -> str:
    return f"there is no column {name!r}. The columns are: {', '.join(columns)}"
