"""Evaluates a formula with exponents that cannot overflow, where doubles give inf/inf or 0 × inf.

Numbers keep their 53 bits. A result that is still not finite is tried as a limit: see `take_limit`.
"""

from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_start_new_thread,
    PyThread_type_lock,
)
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, isfinite, isnan
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from mdlog.models.formulas.extended_number cimport (
    EXP,
    INPUT,
    LOG,
    MODERATE,
    NUMBER,
    PRODUCT,
    RECIPROCAL,
    SUM,
    TINY,
    Number,
    make,
    multiply,
    normalised,
    operate,
    reciprocal,
    rounded,
)

import numpy as np

from mdlog.models.formulas.precise_limit import limits

# In the order of `Operation`.
OPERATIONS = (
    "input number sum product reciprocal power sqrt abs sign min max exp expm1 log log1p "
    "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc"
).split()

cdef struct Step:
    # The operands are earlier steps. For an input, `left` is its row.
    int operation, left, right
    # Whether an elementary function goes into it.
    int transcendental
    double number

cdef struct Steps:
    Step* steps
    int* outputs
    int count, output_count
    void* owner

cdef struct LimitTask:
    const Steps* tape
    const double* inputs
    double* outputs
    int64_t stride
    PyThread_type_lock running

# The exponent of the distance from which a limit is first approached, and how well two approaches must agree.
cdef int64_t INFINITESIMAL = -100_000
cdef double AGREEMENT = 1e-12
# A sum that is this much smaller than its parts is mostly rounding.
cdef double CANCELLED = 1e-13
cdef double GOLDEN_RATIO = 1.618033988749895


cdef inline bint combine_quickly(const Step* step, const Number* values, Number* result) noexcept nogil:
    """The usual sum or product, which needs no shift. False if this is not one."""
    cdef const Number* x = &values[step.left]
    cdef const Number* y = &values[step.right]
    if step.operation == PRODUCT:
        result.mantissa = x.mantissa * y.mantissa
        result.exponent, result.vast = x.exponent + y.exponent, x.vast + y.vast
    elif x.exponent == y.exponent and x.vast == y.vast:
        result.mantissa, result.exponent, result.vast = x.mantissa + y.mantissa, x.exponent, x.vast
    else:
        return False
    result.piecewise_constant = x.piecewise_constant & y.piecewise_constant
    return TINY < fabs(result.mantissa) < MODERATE


cdef bint run(
    const Steps* tape, const double* inputs, int64_t stride, Number* values, int approach
) noexcept nogil:
    """Fill `values`, and return whether an input or a sum was zero. Approaches 1 and 2 move those off it."""
    cdef bint met_zero = False
    cdef const Step* step
    cdef Number value, offset
    cdef int place
    for place in range(tape.count):
        step = &tape.steps[place]
        if step.operation in (SUM, PRODUCT) and combine_quickly(step, values, &values[place]):
            continue
        if step.operation == INPUT:
            value = make(inputs[step.left * stride])
        elif step.operation == NUMBER:
            value = make(step.number)
            value.piecewise_constant = step.number != 0
        elif step.operation == RECIPROCAL:
            value = reciprocal(values[step.left])
        else:
            value = operate(step.operation, values[step.left], values[step.right])
        if value.mantissa == 0 and step.operation in (INPUT, SUM) and not value.piecewise_constant:
            met_zero = True
            if approach:
                # Sizes with no simple ratio, so that the offsets do not cancel one another.
                offset = make((3 - 2 * approach) * (1 + (approach * (place + 1) * GOLDEN_RATIO) % 1))
                if step.operation == SUM and not isfinite(rounded(values[step.left])):
                    # Two poles have cancelled. What they leave is known only to within their rounding.
                    value = multiply(multiply(offset, values[step.left]), make(DBL_EPSILON))
                else:
                    value = normalised(offset.mantissa, approach * INFINITESIMAL, 0)
        values[place] = value
    return met_zero


cdef bint loses_digits(const Steps* tape, const Number* values) noexcept nogil:
    """Whether elementary functions have cancelled down to their rounding, as exp(x) - 1 does near 0."""
    cdef const Step* step
    cdef int place
    for place in range(tape.count):
        step = &tape.steps[place]
        if step.operation in (SUM, LOG) and step.transcendental:
            if fabs(rounded(multiply(values[place], reciprocal(values[step.left])))) < CANCELLED:
                return True
    return False


cdef void work_out_limit(void* argument) noexcept nogil:
    cdef LimitTask* task = <LimitTask*>argument
    with gil:
        (<Tape>task.tape.owner).fill_limits(task)
    PyThread_release_lock(task.running)


cdef void take_precise_limit(
    const Steps* tape, const double* inputs, double* outputs, int64_t stride
) noexcept with gil:
    """On a thread of its own: on the main one Python would raise a pending Ctrl-C here, and lose it."""
    cdef LimitTask task = LimitTask(tape, inputs, outputs, stride, PyThread_allocate_lock())
    if task.running:
        PyThread_acquire_lock(task.running, WAIT_LOCK)
        if <long>PyThread_start_new_thread(work_out_limit, &task) != -1:
            with nogil:
                PyThread_acquire_lock(task.running, WAIT_LOCK)
        PyThread_release_lock(task.running)
        PyThread_free_lock(task.running)


cdef void take_limit(
    const Steps* tape, const double* inputs, double* outputs, int64_t stride, Number* values
) noexcept nogil:
    """Mend 0/0 and 0 × inf at a single point, such as the force of exp(-1/x²) at 0.

    The point is approached from two sides, at two vanishing distances. A pole or a jump makes them disagree.
    """
    cdef Number* others = values + tape.count
    cdef double first, second
    cdef int place
    cdef bint undecided = False, singular = False
    for place in range(tape.output_count):
        singular = singular or not isfinite(values[tape.outputs[place]].mantissa)
    if not singular:
        return
    run(tape, inputs, stride, values, 1)
    run(tape, inputs, stride, others, 2)
    for place in range(tape.output_count):
        first, second = rounded(values[tape.outputs[place]]), rounded(others[tape.outputs[place]])
        if isnan(first) or isnan(second):
            # The formula is undefined on one side.
            return
        if not isfinite(outputs[place * stride]):
            if isfinite(first) and fabs(first - second) <= AGREEMENT * fabs(first):
                outputs[place * stride] = first
            else:
                undecided = True
    if undecided and loses_digits(tape, values):
        take_precise_limit(tape, inputs, outputs, stride)


cdef void mend(
    const Steps* tape, const double* inputs, double* outputs, const double* wanted, int64_t width
) noexcept nogil:
    """Write outputs[row, lane] from inputs[row, lane], in the lanes where `wanted` is not zero."""
    cdef Number* values = <Number*>malloc(2 * tape.count * sizeof(Number))
    cdef int64_t lane
    cdef int place
    cdef bint met_zero, finite
    for lane in range(width):
        if wanted[lane]:
            met_zero, finite = values != NULL and run(tape, inputs + lane, width, values, 0), True
            for place in range(tape.output_count):
                outputs[place * width + lane] = rounded(values[tape.outputs[place]]) if values else NAN
                finite = finite and isfinite(outputs[place * width + lane])
            if met_zero and not finite:
                take_limit(tape, inputs + lane, outputs + lane, width, values)
    free(values)


MEND_ADDRESS = <size_t>&mend


cdef class Tape:
    """Steps (operation, left, right, number) in order, and the steps whose values are the outputs."""

    cdef Steps tape
    cdef Step[::1] steps
    cdef int[::1] outputs
    cdef list listed

    def __init__(self, steps, outputs):
        self.listed, rows = list(steps), []
        for name, left, right, number in steps:
            operation = OPERATIONS.index(name)
            transcendental = operation >= EXP or (operation > NUMBER and (rows[left][3] or rows[right][3]))
            rows.append((operation, left, right, transcendental, number))
        self.steps = np.array(rows, np.dtype("i, i, i, i, d", align=True))
        self.outputs = np.array(outputs, np.intc)
        self.tape = Steps(&self.steps[0], &self.outputs[0], len(steps), len(outputs), <void*>self)

    cdef void fill_limits(self, LimitTask* task) noexcept:
        cdef int place, count = sum([step[0] == "input" for step in self.listed])
        inputs = [task.inputs[place * task.stride] for place in range(count)]
        for place, value in enumerate(limits(self.listed, list(self.outputs), inputs)):
            if not isfinite(task.outputs[place * task.stride]):
                task.outputs[place * task.stride] = value

    @property
    def address(self):
        """The first argument of the function at MEND_ADDRESS. It is good while the tape lives."""
        return <size_t>&self.tape

    def evaluate(self, const double[:, ::1] inputs):
        """outputs[row, point] from inputs[row, point]."""
        cdef double[:, ::1] outputs = np.empty((self.tape.output_count, inputs.shape[1]))
        cdef double[::1] wanted = np.ones(inputs.shape[1])
        with nogil:
            mend(&self.tape, &inputs[0, 0], &outputs[0, 0], &wanted[0], inputs.shape[1])
        return np.asarray(outputs)
