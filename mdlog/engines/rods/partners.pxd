# From a body of the state to a partner in the log or in a sample.

from mdlog.engines.flight.oscillator cimport true_position

from .log_rows cimport Partner
from .state cimport Body, BodyConstants, Rods, is_oscillator, oscillator_of


cdef inline Partner partner(const Rods* rods, Py_ssize_t index) noexcept nogil:
    """A body at its epoch, in the user's terms."""
    cdef const BodyConstants* constants = &rods.constants[index]
    cdef const Body* body = &rods.bodies[index]
    cdef double position = body.position
    if is_oscillator(body):
        position = oscillator_of(rods, body).centre + true_position(oscillator_of(rods, body), position)
    else:
        position += body.origin + constants.offset
    return Partner(constants.name, position, constants.mass * body.velocity)
