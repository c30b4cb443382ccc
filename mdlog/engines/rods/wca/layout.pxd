# The layout of the bounce table (table.py), which fit.pyx writes and bounce.pyx reads.

cdef enum:
    BOUNCE_CELLS_PER_OCTAVE = 8
    BOUNCE_TERMS = 10
