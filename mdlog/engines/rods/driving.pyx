"""Moving walls and steps of kT."""

from libc.math cimport fabs

from mdlog.engines.flight.oscillator cimport relative_height, set_temperature
from mdlog.engines.rods.wca.encounters cimport move_to, regroup

from .oscillators cimport magnify
from .predict cimport reschedule
from .state cimport Body


cdef void set_wall_velocity(Rods* rods, Py_ssize_t wall, double velocity) noexcept nogil:
    cdef Body* body = &rods.bodies[wall]
    cdef Py_ssize_t first = body.first, last = body.last
    move_to(rods, first, rods.progress.clock)
    body.velocity = velocity
    regroup(rods, first, last)


cdef void set_kT(Rods* rods, Oscillator* oscillator, double kT) noexcept nogil:
    cdef Body* body = &rods.bodies[oscillator.body]
    cdef Py_ssize_t first = body.first, last = body.last
    move_to(rods, first, rods.progress.clock)
    oscillator.work += (kT - oscillator.kT) * relative_height(oscillator, fabs(body.position))
    set_temperature(oscillator, kT)
    regroup(rods, first, last)
    if oscillator.well.singular and not rods.progress.failure:
        magnify(rods, oscillator)
        reschedule(rods, first, last)
