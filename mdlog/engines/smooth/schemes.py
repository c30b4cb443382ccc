"""Symmetric compositions of orders 2, 4 and 6.

A step of length h applies an outer map for outer[0] h, an inner map for inner[0] h, the outer map for
outer[1] h, and so on, and ends with the outer map. The outer map is an exact flow, so the last one of a
step merges with the first of the next.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple


class Scheme(NamedTuple):
    """The shares of a step that the outer and the inner map take in turn."""

    outer: tuple[float, ...]
    inner: tuple[float, ...]


def _with_middle(*half: float) -> tuple[float, ...]:
    return *half, 1 - 2 * math.fsum(half), *half[::-1]


def _with_middle_pair(*half: float) -> tuple[float, ...]:
    middle = 0.5 - math.fsum(half)
    return *half, middle, middle, *half[::-1]


def _of_second_order_steps(lengths: tuple[float, ...]) -> Scheme:
    return Scheme(tuple((before + after) / 2 for before, after in pairwise((0, *lengths, 0))), lengths)


_VERLET = _of_second_order_steps((1.0,))

# For a kick (outer) and a drift (inner) with quadratic kinetic energy: SRKN6b and SRKN11b of Blanes and
# Moan, J. Comput. Appl. Math. 142, 313 (2002).
KICK_DRIFT = {
    2: _VERLET,
    4: Scheme(
        _with_middle(0.0829844064174052, 0.396309801498368, -0.0390563049223486),
        _with_middle_pair(0.245298957184271, 0.604872665711080),
    ),
    6: Scheme(
        _with_middle_pair(
            0.0414649985182624,
            0.198128671918067,
            -0.0400061921041533,
            0.0752539843015807,
            -0.0115113874206879,
        ),
        _with_middle(
            0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928
        ),
    ),
}

# For an inner map that is symmetric but only of second order: Suzuki's five stages, Phys. Lett. A 146, 319
# (1990), and the nine of Kahan and Li, Math. Comp. 66, 1089 (1997).
GENERAL = {
    2: _VERLET,
    4: _of_second_order_steps(_with_middle(*[1 / (4 - 4 ** (1 / 3))] * 2)),
    6: _of_second_order_steps(
        _with_middle(
            0.39216144400731413928, 0.33259913678935943860, -0.70624617255763935981, 0.08221359629355080023
        )
    ),
}


def _of_adjoint_pairs(outer: tuple[float, ...], inner: tuple[float, ...]) -> Scheme:
    """A splitting into two flows is a map of first order and its adjoint in turn, whose flows have merged."""
    merged = [share for pair in zip(outer, inner, strict=False) for share in pair][: len(inner)]
    half = list(accumulate(merged, lambda before, both: both - before))
    shares = half + half[::-1]
    return Scheme((*shares[::2], 0.0), tuple(shares[1::2]))


# For a map of first order (outer) and its adjoint (inner): S6 and S10 of Blanes and Moan, as above.
ADJOINT_PAIRS = {
    2: Scheme((0.5, 0.0), (0.5,)),
    4: _of_adjoint_pairs(
        _with_middle(0.0792036964311957, 0.353172906049774, -0.0420650803577195),
        _with_middle_pair(0.209515106613362, -0.143851773179818),
    ),
    6: _of_adjoint_pairs(
        _with_middle(
            0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569, 0.541960678450780
        ),
        _with_middle_pair(0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175),
    ),
}
