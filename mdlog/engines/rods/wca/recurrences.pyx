"""The constants of recurrences.pxd."""


cdef void fill_constants() noexcept:
    cdef int j, k
    for k in range(1, ORDER + 1):
        INVERSE[k] = 1.0 / k
    # y = z^a obeys z y' = a z' y. With z_j = -depth_j, y_k = Σ (1 - (a + 1) j / k) y_(k-j) depth_j / z_0.
    for k in range(1, FORCE_ORDER + 1):
        for j in range(1, k + 1):
            POWER_WEIGHTS[k][j] = double2((k + 12.0 * j) / k, (k + 6.0 * j) / k)


fill_constants()
