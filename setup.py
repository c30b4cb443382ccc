"""Builds every Cython module under mdlog/. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

FLAGS = [
    "-O3",
    "-g0",
    # No fused multiply-add unless the source asks for one: the two-double clock relies on each rounding.
    "-ffp-contract=off",
    "-fno-math-errno",
    # Python's own flags make signed overflow wrap, which hinders the optimising of loops.
    "-fno-wrapv",
    # Unroll the Taylor recurrences in full. Clang ignores these two.
    "--param=max-completely-peel-times=26",
    "--param=max-completely-peeled-insns=6000",
]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}

extensions = [
    Extension(".".join(source.with_suffix("").parts), [source.as_posix()], extra_compile_args=FLAGS)
    for source in sorted(Path("mdlog").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
