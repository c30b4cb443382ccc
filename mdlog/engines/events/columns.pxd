cdef struct SampleColumns:
    # Where each column of base.sample_dtype begins in a row, in doubles. records.column_offsets finds them.
    Py_ssize_t time
    Py_ssize_t positions
    Py_ssize_t momenta
    Py_ssize_t oscillator_position
    Py_ssize_t oscillator_momentum
    Py_ssize_t system_energy
    Py_ssize_t oscillator_energy
    Py_ssize_t total_energy
    # -1 for those that the row does not have.
    Py_ssize_t work
    Py_ssize_t heat
    Py_ssize_t pressure_integral
    # The length of a row.
    Py_ssize_t width
