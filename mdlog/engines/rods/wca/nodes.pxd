# Integrals of a function that is known at the Gauss–Legendre nodes of [-1, 1].
#
# The nodes come in pairs, -u and u, whose values share a Double2. Splitting a function into its even and odd
# parts then halves the work.

from libc.math cimport fabs

from mdlog.engines.flight.double2 cimport Double2, both, double2, element, magnitudes, sum_of, swapped
from mdlog.engines.flight.quadrature cimport Rule, gauss_rule

cdef enum:
    NODE_PAIRS = 7
    NODES = 2 * NODE_PAIRS


cdef struct Nodes:
    Double2[NODE_PAIRS] points
    Double2[NODE_PAIRS] weights
    # [i][j]: what node j adds to the integral up to node i. The first element takes the even part from 0,
    # and the second takes the odd part from -1.
    Double2[NODE_PAIRS][NODE_PAIRS] partial
    # What each node adds to the last even and the last odd coefficient of the Legendre series.
    Double2[NODE_PAIRS] last_terms


cdef inline void fill_nodes(Nodes* nodes) noexcept:
    """The polynomial through the values y_j has the Legendre coefficients (k + 1/2) Σ w_j P_k(u_j) y_j.

    From -1, and also from 0 if k is even, P_k has the integral (P_(k+1) - P_(k-1)) / (2k + 1).
    """
    cdef Rule rule = gauss_rule(NODES)
    cdef double[NODE_PAIRS][NODES + 1] legendre
    cdef double[2] sums
    cdef double u, weight
    cdef double* p
    cdef int i, j, k
    for j in range(NODE_PAIRS):
        u, weight, p = rule.points[NODE_PAIRS + j], rule.weights[NODE_PAIRS + j], legendre[j]
        p[0], p[1] = 1, u
        for k in range(1, NODES):
            p[k + 1] = ((2 * k + 1) * u * p[k] - k * p[k - 1]) / (k + 1)
        nodes.points[j], nodes.weights[j] = double2(-u, u), both(weight)
        nodes.last_terms[j] = double2((NODES - 1.5) * p[NODES - 2], (NODES - 0.5) * p[NODES - 1]) * weight
    for i in range(NODE_PAIRS):
        for j in range(NODE_PAIRS):
            sums[0], sums[1] = legendre[i][1], 0
            for k in range(1, NODES):
                sums[k % 2] += legendre[j][k] * (legendre[i][k + 1] - legendre[i][k - 1])
            nodes.partial[i][j] = double2(sums[0], sums[1]) * nodes.weights[j] * both(0.5)


cdef inline Double2 even_and_odd(Double2 values) noexcept nogil:
    """Twice the even and twice the odd part at u, from the values at -u and u."""
    return swapped(values) * double2(1.0, -1.0) + values


cdef inline double integral(const Nodes* nodes, const Double2* values) noexcept nogil:
    cdef Double2 total = nodes.weights[0] * values[0]
    cdef int j
    for j in range(1, NODE_PAIRS):
        total += nodes.weights[j] * values[j]
    return sum_of(total)


cdef inline double integrate(const Nodes* nodes, const Double2* values, Double2* partial) noexcept nogil:
    """Fill in the integral from -1 up to each node, and return that up to 1."""
    cdef Double2[NODE_PAIRS] parts
    cdef Double2 sums
    cdef double total = integral(nodes, values)
    cdef int i, j
    for j in range(NODE_PAIRS):
        parts[j] = even_and_odd(values[j])
    for i in range(NODE_PAIRS):
        sums = nodes.partial[i][0] * parts[0]
        for j in range(1, NODE_PAIRS):
            sums += nodes.partial[i][j] * parts[j]
        partial[i] = swapped(sums) + sums * double2(-1.0, 1.0) + both(total / 2)
    return total


cdef inline double roughness(const Nodes* nodes, const Double2* values) noexcept nogil:
    """The last two Legendre coefficients, beside the function's size. A whole integral errs by its square."""
    cdef Double2 last = both(0.0), size = both(0.0)
    cdef int j
    for j in range(NODE_PAIRS):
        last += nodes.last_terms[j] * even_and_odd(values[j])
        size += nodes.weights[j] * magnitudes(values[j])
    return (fabs(element(last, 0)) + 3 * fabs(element(last, 1))) / sum_of(size)
