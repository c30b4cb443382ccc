"""Histograms as a few members of an archive: those of one shape are stacked.

A model of 200 coordinates has some 400 histograms, and an archive's time goes by its number of members.
"""

from collections.abc import Mapping

import numpy as np

from mdlog.engines.base import Histogram
from mdlog.storage.archive import Arrays, nested, under

_PARTS = ("edges", "counts", "sums", "squares", "interval")


def stack_histograms(histograms: Mapping[str, Histogram]) -> Arrays:
    """No members at all if there are no histograms."""
    by_shape: dict[tuple[int, ...], list[str]] = {}
    for name, histogram in histograms.items():
        by_shape.setdefault(histogram.counts.shape, []).append(name)
    arrays = {"names": np.array(list(histograms))} if histograms else {}
    for number, names in enumerate(by_shape.values()):
        parts = {part: [getattr(histograms[name], part) for name in names] for part in _PARTS}
        arrays |= nested(str(number), {"names": names, **parts})
    return arrays


def unstack_histograms(arrays: Arrays) -> dict[str, Histogram]:
    found = {}
    for number in {member.partition("/")[0] for member in arrays} - {"names"}:
        stack = under(number, arrays)
        stack = {"interval": np.full(len(stack["names"]), np.nan)} | stack
        for name, *parts in zip(stack["names"].tolist(), *(stack[part] for part in _PARTS), strict=True):
            found[name] = Histogram(**dict(zip(_PARTS, parts, strict=True)))
    return {name: found[name] for name in arrays["names"].tolist()} if arrays else {}
