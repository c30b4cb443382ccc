# The layout of the flight table (table.py), which fit.pyx writes and orbit.pyx reads.

cdef enum:
    ROWS_PER_UNIT_SPEED = 4
    # Row k has k + SPARE_CELLS cells.
    SPARE_CELLS = 6
    # How many powers of R and of z a cell has, and how many of their products `speed_terms` keeps.
    SPEED_TERMS = 10
    ANGLE_TERMS = 12
    CELL_TERMS = 80


cdef inline int speed_terms(int angle_power) noexcept nogil:
    """How many powers of R go with this power of z. Past a total degree of 11 the terms are mere rounding."""
    return min(ANGLE_TERMS - 2 * (angle_power // 2), SPEED_TERMS)


cdef inline Py_ssize_t row_start(Py_ssize_t row) noexcept nogil:
    return row * SPEED_TERMS + (row * SPARE_CELLS + ((row * (row - 1)) >> 1)) * CELL_TERMS
