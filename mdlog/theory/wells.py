"""The wells of a potential within a region, found by many descents at once. Energies are in units of kT."""

from typing import NamedTuple

import numpy as np

from mdlog.arrays import Array
from mdlog.theory.volumes import ScaledRegion

# Distances from the first minimum, in its widths, along the lines that are scanned for other wells.
_SCAN = np.logspace(0, 5, 5 * 48 + 1)
_DIPS_ON_A_LINE = 4
_RANDOM_STARTS = 64
_DESCENT_STEPS = 40
# The lengths tried for one step of a descent, in widths.
_STEP_LENGTHS = np.append(0, np.logspace(-2, 5, 36))
_NUDGE = 1e-4
# Two minima are one if no coordinate differs by more than this many widths.
_SAME_WELL = 2.0
# A well counts up to this height above the lowest, and this much more for each coordinate: it may be wider.
_HEIGHT, _HEIGHT_EACH = 20.0, 3.0
_MOST_WELLS = 64


class Wells(NamedTuple):
    """Both are [well, coordinate], with the lowest well first."""

    minima: Array
    widths: Array


def find_wells(space: ScaledRegion, minimum: Array) -> Wells:
    widths = space.widths(minimum, 1.0)
    points = _descend(space, _starts(space, minimum, widths), widths)
    heights = space.potential(points)
    kept: list[Array] = []
    for at in np.argsort(heights):
        if heights[at] > heights.min() + _HEIGHT + _HEIGHT_EACH * len(minimum):
            break
        if not kept or np.abs(space.wrap(kept - points[at]) / widths).max(axis=1).min() > _SAME_WELL:
            kept.append(points[at])
    # The nearest to the lowest are kept, since steps between neighbours lead to all the rest.
    moved = np.count_nonzero(np.abs(space.wrap(kept - kept[0]) / widths) > _SAME_WELL, axis=1)
    minima = np.array(kept)[np.argsort(moved, kind="stable")[:_MOST_WELLS]]
    return Wells(minima, _widths(space, minima, widths))


def _starts(space: ScaledRegion, minimum: Array, widths: Array) -> Array:
    """The dips along each axis, along the diagonal and through the origin, and points at random."""
    count, random = len(minimum), np.random.default_rng(0)
    lines = np.concatenate([np.diag(widths), [widths, minimum / (np.abs(minimum / widths).max() or 1)]])
    starts = [minimum[None], -minimum[None]]
    for line in np.concatenate([lines, -lines]):
        points = minimum + _SCAN[:, None] * line
        heights = space.potential(points)
        dips = np.flatnonzero((heights[1:-1] < heights[:-2]) & (heights[1:-1] <= heights[2:])) + 1
        starts.append(points[dips[:_DIPS_ON_A_LINE]])
    sizes = np.logspace(0.5, 3.5, _RANDOM_STARTS)[:, None]
    starts.append(minimum + sizes * widths * random.standard_normal((_RANDOM_STARTS, count)))
    points = space.wrap(np.concatenate(starts))
    return points[np.isfinite(space.potential(points))]


def _descend(space: ScaledRegion, points: Array, widths: Array) -> Array:
    """Conjugate gradients from each point. A step ends at the first minimum, and so stays in its well."""
    points, nudges = points.copy(), _NUDGE * np.diag(widths)
    directions, old_slopes, moving = np.zeros_like(points), np.zeros_like(points), np.arange(len(points))
    for _ in range(_DESCENT_STEPS):
        here = points[moving]
        with np.errstate(all="ignore"):
            rises = space.potential(here[:, None] + nudges) - space.potential(here)[:, None]
            slopes, old = np.nan_to_num(rises / _NUDGE, posinf=0, neginf=0), old_slopes[moving]
            kept = np.nan_to_num(np.sum(slopes * (slopes - old), axis=1) / np.sum(old**2, axis=1), posinf=0)
            direction = np.maximum(kept, 0)[:, None] * directions[moving] - slopes
            lines = np.nan_to_num(direction / np.abs(direction).max(axis=1, keepdims=True)) * widths
        directions[moving], old_slopes[moving] = direction, slopes
        trials = np.clip(here[:, None] + _STEP_LENGTHS[:, None] * lines[:, None], space.low, space.high)
        heights = space.potential(trials)
        falling = np.column_stack([heights[:, 1:] < heights[:, :-1], np.zeros(len(here), bool)])
        best = falling.argmin(axis=1)
        points[moving] = space.wrap(trials[np.arange(len(here)), best])
        # A step that fails is tried once more, straight downhill.
        directions[moving[best == 0]] = 0
        moving = moving[(best > 0) | (kept > 0)]
        if not len(moving):
            break
    return points


def _widths(space: ScaledRegion, minima: Array, guess: Array) -> Array:
    """From the rise over the first well's widths, taken as quadratic. Those themselves beside a wall."""
    steps = np.diag(guess)
    sides = space.potential(minima[:, None] + steps) + space.potential(minima[:, None] - steps)
    rises = sides / 2 - space.potential(minima)[:, None]
    return guess / np.sqrt(np.where((rises > 1e-6) & (rises < np.inf), rises, 1))
