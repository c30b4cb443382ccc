# From a body of the state to a partner in the log or in a sample.

from mdlog.engines.flight.oscillator cimport true_position

from .log_rows cimport Partner
from .state cimport BodyConstants, Rods, is_oscillator, oscillator_of


cdef inline Partner partner(const Rods* rods, Py_ssize_t index) noexcept nogil:
    """A body at its epoch, in the user's terms."""
    cdef const BodyConstants* constants = &rods.constants[index]
    cdef double position = rods.bodies[index].position
    if is_oscillator(&rods.bodies[index]):
        position = true_position(oscillator_of(rods, &rods.bodies[index]), position)
    else:
        position += constants.offset
    return Partner(constants.name, position, constants.mass * rods.bodies[index].velocity)
