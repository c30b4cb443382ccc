"""Between the compiled loops' structs and NumPy's dtypes."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

WORD_BYTES = 8


def named_pairs(dtype: np.dtype, pair: Iterable[str], **by_member: Iterable[str]) -> np.dtype:
    """Cython describes a struct of two doubles as a complex number. Give each such member its names back.

    `pair` is any value of that struct, which reaches Python as a dict. Members of another such struct are
    named in `by_member`.
    """
    if dtype.kind == "c":
        return np.dtype([(name, "f8") for name in pair])
    if dtype.fields is None:
        return dtype
    types, offsets = zip(*(field[:2] for field in dtype.fields.values()), strict=True)
    names = list(dtype.fields)
    formats = [
        named_pairs(each, by_member.get(name, pair), **by_member)
        for name, each in zip(names, types, strict=True)
    ]
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": dtype.itemsize})


def members(dtype: np.dtype, prefix: str = "", start: int = 0) -> Iterator[tuple[str, np.dtype, int]]:
    """The dotted path, type and offset in bytes of each member, with those of nested structs."""
    for name, (member, offset, *_) in (dtype.fields or {}).items():
        if member.names:
            yield from members(member, f"{prefix}{name}.", start + offset)
        else:
            yield prefix + name, member, start + offset


@cache
def column_offsets(sample_dtype: np.dtype) -> dict[str, int]:
    """The values of a SampleColumns (columns.pxd)."""
    offsets = {name: offset // WORD_BYTES for name, _, offset in members(sample_dtype)}
    return (
        dict.fromkeys(("work", "heat", "pressure_integral"), -1)
        | offsets
        | {"width": sample_dtype.itemsize // WORD_BYTES}
    )


def with_replica(dtype: np.dtype) -> np.dtype:
    """A row as an ensemble writes it."""
    return np.dtype([*dtype.descr, ("replica", "<i8")])
