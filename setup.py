"""Builds every Cython module under mdlog/. The rest of the packaging is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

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


class BuildCython(build_ext):
    """Translates and compiles on all processors. An sdist or the metadata alone needs neither step."""

    def run(self):
        self.parallel = self.parallel or os.cpu_count()
        translated = cythonize(
            self.extensions, build_dir="build/cython", compiler_directives=DIRECTIVES, nthreads=self.parallel
        )
        by_name = {extension.name: extension for extension in translated}
        # In place, since setuptools has already noted its own facts on these objects.
        for extension in self.extensions:
            extension.sources = by_name[extension.name].sources
            extension.depends = by_name[extension.name].depends
            extension.include_dirs = by_name[extension.name].include_dirs
        super().run()


def extension_of(source):
    return Extension(".".join(source.with_suffix("").parts), [source.as_posix()], extra_compile_args=FLAGS)


# Cython's worker processes may import this file.
if __name__ == "__main__":
    sources = sorted(Path("mdlog").rglob("*.pyx"))
    setup(ext_modules=list(map(extension_of, sources)), cmdclass={"build_ext": BuildCython})
