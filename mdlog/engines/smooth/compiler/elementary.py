"""The elementary functions as straight-line code that works on every lane at once.

Each reduces its argument to a short interval and evaluates a polynomial there. A lane whose argument is out
of the reduction's range (huge, infinite or NaN) takes its value from the C library instead.
"""

import math
from collections.abc import Callable, Sequence

from llvmlite import ir

from mdlog.engines.smooth.compiler.vectors import DOUBLE, INTEGER, LANE_INDEX, VectorBuilder, declare

LIBRARY_PREFIX = "mdlog_libm_"

# Chebyshev interpolants (mpmath.chebyfit) of the functions named, lowest power first.
# (sin r - r) / r³ and (cos r - 1) / r², in powers of r², for |r| ≤ π/4:
# fmt: off
_SINE = (
    -0.16666666666666666, 0.008333333333330925, -0.00019841269836722418, 2.755731608381636e-06,
    -2.5051127944014188e-08, 1.5917848524808262e-10,
)
_COSINE = (
    -0.5, 0.04166666666666664, -0.0013888888888880693, 2.4801587293630193e-05, -2.7557315544387844e-07,
    2.087588326175103e-09, -1.1367793938832811e-11,
)
# (exp r - 1 - r) / r², for |r| ≤ ln 2 / 2:
_EXPONENTIAL = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326084, 0.0013888888888883711,
    0.0001984126987500228, 2.480158732567746e-05, 2.755725517000089e-06, 2.755727347871858e-07,
    2.5105312729622103e-08, 2.09147553258932e-09,
)
# (ln(1 + f) - f) / f², for 1 + f between √½ and √2:
_LOGARITHM = (
    -0.5, 0.3333333333333337, -0.24999999999999434, 0.19999999999975535, -0.16666666666809152,
    0.14285714290226392, -0.12499999988229632, 0.1111111072996344, -0.10000000293648051,
    0.09090926519529235, -0.08333341859605121, 0.07691846251495121, -0.07142178144931366,
    0.06673746435165462, -0.06266871141028912, 0.05825070238646302, -0.053492389973253424,
    0.054081381753003616, -0.06207496038793952, 0.05647814073538777, -0.02432617491821441,
)
# (atan u - u) / u³, in powers of u², for |u| ≤ 1:
_ARCTANGENT = (
    -0.3333333333333333, 0.19999999999999554, -0.14285714285648404, 0.11111111107234799,
    -0.09090908969557403, 0.07692305354678655, -0.06666636435777692, 0.05882074956371294,
    -0.05261265735709454, 0.04752086773576656, -0.04308119655330471, 0.03872640214042632,
    -0.033750132001619734, 0.027567942297344678, -0.020238706986393514, 0.012756172907694298,
    -0.006575683344151699, 0.002622977891906089, -0.0007518472526973822, 0.0001368724853148122,
    -1.1832505417555692e-05,
)
# fmt: on

# π/2 in three parts. Without a fused multiply-add the first two have 33 bits, so that their products with
# a count below 2²⁰ are exact (Cody and Waite). The first part of ln 2 has 40 bits for the same reason.
_HALF_PI_FUSED = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_HALF_PI_SHORT = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_LN2_HIGH, _LN2_LOW = 0.6931471805601177, -1.7239444525614835e-13

# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2**52
_ONE_BITS, _ROOT_HALF_BITS, _TWO_TO_52_BITS = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
_LARGEST_ANGLE = 1e6
_LARGEST_EXPONENT = 700
_UNDERFLOW_EXPONENT = -746


def polynomial(lanes: VectorBuilder, coefficients: Sequence[float], x: ir.Value) -> ir.Value:
    """By Estrin's scheme, whose longest path of operations grows as the logarithm of the degree."""
    parts = list(coefficients)
    while parts[1:]:
        pairs = [lanes.multiply_add(parts[at + 1], x, parts[at]) for at in range(0, len(parts) - 1, 2)]
        parts, x = pairs + parts[2 * len(pairs) :], lanes.multiply(x, x)
    return parts[0]


def sincos(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    """With x = k π/2 + r, the last two bits of k say how ±sin r and ±cos r are handed out."""
    shifted = lanes.predicted(lanes.multiply_add(x, 2 / math.pi, _ROUNDER))
    count = lanes.subtract(shifted, _ROUNDER)
    high, middle, low = _HALF_PI_FUSED if lanes.fused else _HALF_PI_SHORT
    rough = lanes.multiply_add(count, -middle, lanes.multiply_add(count, -high, x))
    r = lanes.multiply_add(count, -low, rough)
    # With 106 bits of π/2 already taken off, the square need not wait for the third part.
    square = lanes.multiply(rough, rough) if lanes.fused else lanes.multiply(r, r)

    def has_bit(number: ir.Value, bit: int) -> ir.Value:
        return lanes.builder.icmp_unsigned(
            "!=", lanes.bitwise("and_", number, bit), lanes.constant(INTEGER, 0)
        )

    # Signs go in before the polynomials are ready, and so cost no time.
    quadrant = lanes.bits(shifted)
    odd, second_half = has_bit(quadrant, 1), has_bit(quadrant, 2)
    r = lanes.select(lanes.builder.xor(odd, second_half), lanes.negate(r), r)
    one = lanes.select(second_half, -1, 1)
    sine = lanes.multiply_add(lanes.multiply(r, square), polynomial(lanes, _SINE, square), r)
    cosine = lanes.multiply_add(lanes.multiply(one, square), polynomial(lanes, _COSINE, square), one)
    values = {"sin": lanes.select(odd, cosine, sine), "cos": lanes.select(odd, sine, cosine)}
    return _or_library(lanes, _within(lanes, x, _LARGEST_ANGLE), values, x)


def exp(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    in_range, value = _within(lanes, x, _LARGEST_EXPONENT), _exponential(lanes, x)

    def recompute() -> list[ir.Value]:
        # Far tails of Gaussians are common, so they do not go to the library.
        vanishes = lanes.compare(x, "<", _UNDERFLOW_EXPONENT)
        values = {"exp": lanes.select(vanishes, 0, value)}
        return _or_library(lanes, lanes.builder.or_(in_range, vanishes), values, x)

    return lanes.unless_in_range(in_range, [value], recompute)


def expm1(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    return _or_library(lanes, _within(lanes, x, _LARGEST_EXPONENT), {"expm1": _exponential_m1(lanes, x)}, x)


def sinh(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    """(expm1(x) - expm1(-x)) / 2, in which nothing cancels."""
    twice = lanes.subtract(_exponential_m1(lanes, x), _exponential_m1(lanes, lanes.negate(x)))
    return _or_library(lanes, _within(lanes, x, _LARGEST_EXPONENT), {"sinh": lanes.multiply(twice, 0.5)}, x)


def cosh(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    twice = lanes.add(_exponential_m1(lanes, x), _exponential_m1(lanes, lanes.negate(x)))
    value = lanes.multiply_add(twice, 0.5, 1)
    return _or_library(lanes, _within(lanes, x, _LARGEST_EXPONENT), {"cosh": value}, x)


def tanh(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    """m / (m + 2) with m = expm1(2|x|). It is 1 to rounding from |x| = 20 on."""
    size = lanes.magnitude(x)
    size = lanes.select(lanes.compare(size, ">", 20), 20, size)
    m = _exponential_m1(lanes, lanes.add(size, size))
    return [lanes.divide(lanes.intrinsic("copysign", m, x), lanes.add(m, 2))]


def atan(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    """Beyond ±1, it is ±π/2 + atan(-1/x)."""
    beyond = lanes.compare(lanes.magnitude(x), ">", 1)
    u = lanes.select(beyond, lanes.divide(-1, x), x)
    head = lanes.add(lanes.select(beyond, lanes.intrinsic("copysign", math.pi / 2, x), 0), u)
    square = lanes.multiply(u, u)
    return [lanes.multiply_add(lanes.multiply(u, square), polynomial(lanes, _ARCTANGENT, square), head)]


def log(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    return _or_library(lanes, _positive_normal(lanes, x), {"log": _logarithm(lanes, x)}, x)


def log1p(lanes: VectorBuilder, x: ir.Value) -> list[ir.Value]:
    """ln u at the rounded u = 1 + x, plus the first-order effect of what the rounding lost."""
    u = lanes.add(x, 1)
    value = lanes.add(_logarithm(lanes, u), lanes.divide(lanes.subtract(x, lanes.subtract(u, 1)), u))
    return _or_library(lanes, _positive_normal(lanes, u), {"log1p": value}, x)


def power(lanes: VectorBuilder, x: ir.Value, y: ir.Value) -> list[ir.Value]:
    """exp(y ln x). Its error is that of a change of y by an ulp or two."""
    exponent = lanes.multiply(y, _logarithm(lanes, x))
    in_range = lanes.builder.and_(_positive_normal(lanes, x), _within(lanes, exponent, _LARGEST_EXPONENT))
    return _or_library(lanes, in_range, {"power": _exponential(lanes, exponent)}, x, y)


ROUTINES: dict[str, Callable[..., list[ir.Value]]] = {
    routine.__name__: routine for routine in (sincos, exp, expm1, sinh, cosh, tanh, atan, log, log1p, power)
}


def library_call(lanes: VectorBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    """A function of the C library, one lane after another."""
    scalar = declare(lanes.module, LIBRARY_PREFIX + name, DOUBLE, [DOUBLE] * len(arguments))
    if lanes.width == 1:
        return lanes.builder.call(scalar, arguments)
    function = declare(
        lanes.module, f"each_lane_{name}_{lanes.width}", lanes.real, [lanes.real] * len(arguments)
    )
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("noinline")
        inner = VectorBuilder(function, lanes.width, lanes.fused)
        builder = inner.builder
        slots = [inner.scratch(1) for _ in arguments]
        for slot, argument in zip(slots, function.args, strict=True):
            inner.store(argument, slot, 0)
        entry, top = inner.begin_block()
        lane = inner.carried(LANE_INDEX(0), entry)
        places = [inner.address(slot, lane) for slot in slots]
        builder.store(builder.call(scalar, [builder.load(place, typ=DOUBLE) for place in places]), places[0])
        following = builder.add(lane, LANE_INDEX(1))
        inner.end_loop(top, builder.icmp_signed("<", following, LANE_INDEX(lanes.width)), [(lane, following)])
        builder.ret(inner.load(slots[0], 0))
    return lanes.builder.call(function, arguments)


def _or_library(
    lanes: VectorBuilder, in_range: ir.Value, values: dict[str, ir.Value], *arguments: ir.Value
) -> list[ir.Value]:
    """The values of the named functions, with the library's in the lanes that were out of range."""

    def recompute() -> list[ir.Value]:
        return [
            lanes.select(in_range, values[name], library_call(lanes, name, *arguments)) for name in values
        ]

    return lanes.unless_in_range(in_range, list(values.values()), recompute)


def _within(lanes: VectorBuilder, x: ir.Value, limit: float) -> ir.Value:
    return lanes.compare(lanes.magnitude(x), "<", limit)


def _positive_normal(lanes: VectorBuilder, x: ir.Value) -> ir.Value:
    return lanes.builder.and_(lanes.compare(x, ">=", 2.0**-1022), lanes.compare(x, "<", math.inf))


def _exponential(lanes: VectorBuilder, x: ir.Value, *, less_one: bool = False) -> ir.Value:
    """With x = k ln 2 + r + δ, exp x = 2^k (1 + δ) exp r. The polynomial need not wait for the tiny δ."""
    shifted = lanes.predicted(lanes.multiply_add(x, 1 / math.log(2), _ROUNDER))
    count = lanes.subtract(shifted, _ROUNDER)
    r = lanes.multiply_add(count, -_LN2_HIGH, x)
    two_to_k = lanes.from_bits(lanes.bitwise("add", lanes.bitwise("shl", lanes.bits(shifted), 52), _ONE_BITS))
    excess = lanes.multiply(two_to_k, lanes.multiply(count, -_LN2_LOW))
    scale = lanes.add(two_to_k, excess)
    head = lanes.add(
        lanes.multiply_add(scale, r, excess), lanes.subtract(two_to_k, 1) if less_one else two_to_k
    )
    return lanes.multiply_add(
        lanes.multiply(scale, lanes.multiply(r, r)), polynomial(lanes, _EXPONENTIAL, r), head
    )


def _exponential_m1(lanes: VectorBuilder, x: ir.Value) -> ir.Value:
    return _exponential(lanes, x, less_one=True)


def _logarithm(lanes: VectorBuilder, x: ir.Value) -> ir.Value:
    """x = 2^k (1 + f). The offset makes the exponent field step up at √½ and not at 1."""
    bits = lanes.bitwise("add", lanes.bits(x), _ONE_BITS - _ROOT_HALF_BITS)
    biased = lanes.bitwise("or_", lanes.bitwise("lshr", bits, 52), _TWO_TO_52_BITS)
    count = lanes.subtract(lanes.from_bits(biased), 2**52 + 1023)
    mantissa = lanes.bitwise("add", lanes.bitwise("and_", bits, 2**52 - 1), _ROOT_HALF_BITS)
    f = lanes.subtract(lanes.from_bits(mantissa), 1)
    head = lanes.multiply_add(count, _LN2_HIGH, lanes.multiply_add(count, _LN2_LOW, f))
    return lanes.multiply_add(lanes.multiply(f, f), polynomial(lanes, _LOGARITHM, f), head)
