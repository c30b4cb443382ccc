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

# Cython's code for memoryviews takes longer to compile than most modules do, so they share this one copy.
# A module that casts a pointer to a memoryview must also declare one, or Cython leaves out some C types.
SHARED_MODULE = "mdlog._cython_shared"


class BuildCython(build_ext):
    """Translates and compiles on all processors. An sdist or the metadata alone needs neither step."""

    def run(self):
        self.parallel = self.parallel or os.cpu_count()
        translated = cythonize(
            self.extensions,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_MODULE,
            nthreads=self.parallel,
        )
        by_name = {extension.name: extension for extension in translated}
        # In place, since setuptools has already noted its own facts on these objects.
        for extension in self.extensions:
            extension.sources = by_name[extension.name].sources
            extension.depends = by_name[extension.name].depends
            extension.include_dirs = by_name[extension.name].include_dirs
        # The largest first, so that no processor is left to finish one alone.
        self.extensions.sort(key=lambda extension: -os.path.getsize(extension.sources[0]))
        super().run()


def extension_of(source):
    return Extension(".".join(source.with_suffix("").parts), [source.as_posix()], extra_compile_args=FLAGS)


# Cython's worker processes may import this file.
if __name__ == "__main__":
    sources = sorted(Path("mdlog").rglob("*.pyx"))
    # Cython writes its source.
    shared = Extension(SHARED_MODULE, [], extra_compile_args=FLAGS)
    setup(ext_modules=[*map(extension_of, sources), shared], cmdclass={"build_ext": BuildCython})
