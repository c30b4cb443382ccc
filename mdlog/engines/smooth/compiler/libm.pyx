"""Where the C library's functions are, so that generated code finds them on any platform."""

from libc cimport math


def addresses():
    return {
        "sin": <size_t>&math.sin,
        "cos": <size_t>&math.cos,
        "asin": <size_t>&math.asin,
        "acos": <size_t>&math.acos,
        "atan2": <size_t>&math.atan2,
        "sinh": <size_t>&math.sinh,
        "cosh": <size_t>&math.cosh,
        "asinh": <size_t>&math.asinh,
        "acosh": <size_t>&math.acosh,
        "atanh": <size_t>&math.atanh,
        "exp": <size_t>&math.exp,
        "expm1": <size_t>&math.expm1,
        "log": <size_t>&math.log,
        "log1p": <size_t>&math.log1p,
        "power": <size_t>&math.pow,
        "erf": <size_t>&math.erf,
        "erfc": <size_t>&math.erfc,
    }
