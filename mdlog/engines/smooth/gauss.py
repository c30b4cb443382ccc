"""The Gauss-Legendre rule with eight nodes, whose collocation method has order 16.

Places and weights are shares of a step. See Hairer, Lubich and Wanner, Geometric Numerical Integration, II.1.
"""

import numpy as np

from mdlog.arrays import Array

NODES = 8
ORDER = 2 * NODES

# The zeros of the Legendre polynomial of degree 8 on [0, 1], and their weights, rounded from 50 digits.
# fmt: off
PLACES = np.array([
    0.019855071751231884, 0.10166676129318664, 0.2372337950418355, 0.4082826787521751, 0.591717321247825,
    0.7627662049581645, 0.8983332387068134, 0.9801449282487681,
])
WEIGHTS = np.array([
    0.05061426814518813, 0.11119051722668724, 0.15685332293894363, 0.181341891689181, 0.181341891689181,
    0.15685332293894363, 0.11119051722668724, 0.05061426814518813,
])

# INTEGRALS[i, j] is the integral from 0 to PLACES[i] of the polynomial that is 1 at node j and 0 at the
# others, over WEIGHTS[j]. These are the entries below the diagonal.
_BELOW_DIAGONAL = (
    (1.0818949631055814,),
    (0.959957296222055, 1.0869589243008326),
    (1.0247213458032003, 0.9550588736973743, 1.0880938387323082),
    (0.9830238267636289, 1.0287597754747493, 0.9538345351852, 1.0883471611098279),
    (1.012225914113298, 0.9799828723635913, 1.029603873064978, 0.9538345351852, 1.0880938387323082),
    (0.9912514332308027, 1.014074355889167, 0.9799828723635913, 1.0287597754747493, 0.9550588736973743,
     1.0869589243008326),
    (1.005482808253216, 0.9912514332308027, 1.012225914113298, 0.9830238267636289, 1.0247213458032003,
     0.959957296222055, 1.0818949631055814),
)
# fmt: on


def _integrals() -> Array:
    """The method is symplectic if [i, j] and [j, i] add up to 1. Here they do so without rounding.

    Otherwise the energy would drift. See Antoñana, Makazaga and Murua, Numer. Algor. 76, 861 (2017).
    """
    matrix = np.full((NODES, NODES), 0.5)
    for i, row in enumerate(_BELOW_DIAGONAL, start=1):
        matrix[i, :i], matrix[:i, i] = row, np.subtract(1, row)
    return matrix


INTEGRALS = _integrals()
# With these weights, values at the nodes are extrapolated to the end of the step.
TO_END = np.array(
    [np.prod([(1 - other) / (own - other) for other in PLACES if other != own]) for own in PLACES]
)
