"""Configuration volumes in one or two dimensions, from a grid that gathers where the potential is low."""

import numpy as np

from mdlog.arrays import Array
from mdlog.theory.law import Law, PiecewiseLaw
from mdlog.theory.volumes import (
    BINS,
    LOWEST_POTENTIAL,
    ConfigurationVolumes,
    NoGibbsLaw,
    ScaledRegion,
    bin_edges,
)
from mdlog.theory.wells import Wells

# Volumes are counted up to this many kT above the minimum.
_DEPTH = 40.0
# Positions from 10^-_DECADES to 10^_DECADES in size are searched.
_DECADES = 30
_ROUNDS = 7
# By dimension: nodes on an axis for each decade of the first search, while refining, and in the end.
_NODES = {1: (200, 4096, 32768), 2: (4, 256, 768)}
# Nodes of the first search, in widths from the lowest minimum and from every one.
_ROUND_LOWEST, _ROUND_EACH = np.logspace(-1, 6, 29), np.arange(-2, 3)
_NODES_BETWEEN_WALLS = 129


def grid_volumes(space: ScaledRegion, wells: Wells | None) -> ConfigurationVolumes:
    dimensions = len(space.ranges)
    per_decade, refining, final = _NODES[dimensions]
    axes = [_first_axis(space, wells, axis, per_decade) for axis in range(dimensions)]
    values = _on_grid(space, axes)
    for axis, ends in enumerate(space.ranges):
        if np.any(np.isinf(ends) & (_profile(values, axis)[[0, -1]] <= values.min() + _DEPTH)):
            raise NoGibbsLaw()
    for count in [refining] * _ROUNDS + [final]:
        lowest = values.min()
        axes = [_refined(axes[axis], _profile(values, axis), count) for axis in range(dimensions)]
        values = _on_grid(space, axes)
    if values.min() < lowest - 1:
        raise NoGibbsLaw("has no lower bound")
    edges = bin_edges(values.min(), _DEPTH)
    fine = _volumes(axes, values, edges)
    halved = [np.unique(np.append(np.arange(0, len(axis), 2), len(axis) - 1)) for axis in axes]
    coarse_axes = [axis[kept] for axis, kept in zip(axes, halved, strict=True)]
    coarse = _volumes(coarse_axes, values[np.ix_(*halved)], edges)
    cdfs = np.cumsum(np.array([fine, coarse]) * np.exp(edges[0] - edges[1:]), axis=1)
    # Under a logarithm, say, the volume can grow as fast as the weight falls.
    if cdfs[0, BINS * 9 // 10] < 0.999 * cdfs[0, -1]:
        raise NoGibbsLaw("rises too slowly to confine the system")
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.abs(cdfs[0] / cdfs[0, -1] - cdfs[1] / cdfs[1, -1]).max()
        positions: list[Law] = []
        for axis, nodes in enumerate(axes):
            cdf = _marginal_cdf(axes, values, axis)
            rough = np.interp(
                nodes, coarse_axes[axis], _marginal_cdf(coarse_axes, values[np.ix_(*halved)], axis)
            )
            positions.append(PiecewiseLaw(nodes, cdf, space.ranges[axis], _error(np.abs(cdf - rough).max())))
        return ConfigurationVolumes(edges, np.log(fine), _error(error), tuple(positions))


def _error(difference: float) -> float:
    return float(np.nan_to_num(difference, nan=1.0))


def _first_axis(space: ScaledRegion, wells: Wells | None, axis: int, per_decade: int) -> Array:
    """Nodes at every distance from the origin, and more between walls and round the known wells."""
    low, high = space.ranges[axis]
    sizes = np.logspace(-_DECADES, _DECADES, 2 * _DECADES * per_decade + 1)
    nodes = [-sizes, sizes, np.array([0, low, high, space.region.point[axis]])]
    if np.isfinite(high - low):
        nodes.append(np.linspace(low, high, _NODES_BETWEEN_WALLS))
    if wells:
        minima, widths = wells.minima[:, axis, None], wells.widths[:, axis, None]
        nodes += [(minima + widths * _ROUND_EACH).ravel()]
        nodes += [minima[0] + side * widths[0] * _ROUND_LOWEST for side in (1, -1)]
    every = np.unique(np.concatenate(nodes))
    return every[(low <= every) & (every <= high) & np.isfinite(every)]


def _node_lengths(axis: Array) -> Array:
    """The weights of the trapezoid rule."""
    return np.convolve(np.diff(axis), [0.5, 0.5])


def _marginal_cdf(axes: list[Array], values: Array, axis: int) -> Array:
    density = np.exp(values.min() - values)
    if len(axes) == 2:
        density = np.moveaxis(density, axis, 0) @ _node_lengths(axes[1 - axis])
    # A long cell between two wells is empty, whatever little is left at its ends.
    density[_profile(values, axis) > values.min() + _DEPTH] = 0
    below = np.append(0, np.cumsum((density[:-1] + density[1:]) * np.diff(axes[axis])))
    return below / below[-1]


def _on_grid(space: ScaledRegion, axes: list[Array]) -> Array:
    values = space.potential(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    if values.min() < LOWEST_POTENTIAL:
        raise NoGibbsLaw("has no lower bound")
    return values


def _profile(values: Array, axis: int) -> Array:
    """The least U at each node of one axis."""
    return values if values.ndim == 1 else values.min(axis=1 - axis)


def _refined(axis: Array, profile: Array, nodes: int) -> Array:
    """New nodes: most where U is low, and some round each dip, which may hide a narrow well."""
    widths = np.diff(axis)
    heights = np.minimum(profile[:-1], profile[1:]) - profile.min()
    dips = np.pad((profile[1:-1] < profile[:-2]) & (profile[1:-1] <= profile[2:]), 1)
    beside_dip = dips[:-1] | dips[1:]
    # The last term keeps the far tail of a slowly rising potential resolved.
    wishes = [(0.7, widths * np.exp(-heights / 2)), (0.05, beside_dip), (0.15, widths), (0.1, widths > 0)]
    alive = (heights < _DEPTH) | beside_dip
    weights = sum(share * wish * alive / max((wish * alive).sum(), 1e-300) for share, wish in wishes)
    spent = np.append(0, np.cumsum(weights))
    borders = axis[np.flatnonzero(np.diff(alive, prepend=False, append=False))]
    placed = np.interp(np.linspace(0, spent[-1], nodes)[1:-1], spent, axis)
    return np.unique(np.concatenate([placed, borders[:nodes], axis[[profile.argmin()]]]))


def _volumes(axes: list[Array], values: Array, edges: Array) -> Array:
    """The volume in each bin, with U linear between neighbouring nodes of the last axis."""
    low, high = (bound(values[..., :-1], values[..., 1:]) for bound in (np.minimum, np.maximum))
    sizes = np.diff(axes[-1]) if len(axes) == 1 else np.outer(_node_lengths(axes[0]), np.diff(axes[1]))
    inside = (low < edges[-1]) & np.isfinite(high)
    low, high, sizes = low[inside], high[inside], sizes[inside]
    first, last = (np.minimum(np.searchsorted(edges, end, "right") - 1, BINS) for end in (low, high))
    whole = first == last
    volumes = np.bincount(first[whole], sizes[whole], BINS + 1).astype(float)
    low, high, first, last = low[~whole], high[~whole], first[~whole], last[~whole]
    density = sizes[~whole] / (high - low)
    volumes += np.bincount(first, density * (edges[first + 1] - low), BINS + 1)
    volumes += np.bincount(last, density * (high - edges[last]), BINS + 1)
    # Bins that a segment crosses from end to end. Summed from the top, where the densities are small.
    crossing = last > first + 1
    steps = np.bincount(last[crossing] - 1, density[crossing], BINS + 1).astype(float)
    steps -= np.bincount(first[crossing], density[crossing], BINS + 1)
    return volumes[:-1] + np.maximum(np.cumsum(steps[::-1])[::-1][:-1], 0) * np.diff(edges)
