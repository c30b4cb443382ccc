"""Prints the requirements of `make test-lowest`: each lower bound in pyproject.toml, as an exact version."""

import tomllib
from pathlib import Path

# The peers in the benchmarks take no part in the tests.
TESTED_EXTRAS = ("pandas", "dask")
# The oldest Matplotlib draws a deprecation warning from later ones at every formula.
COMPANIONS = ("pyparsing<3.3",)


def lowest(requirement):
    if ">=" not in requirement:
        raise ValueError(f"{requirement} has no lower bound in pyproject.toml")
    return requirement.replace(">=", "==")


def requirements(settings):
    extras = settings["project"]["optional-dependencies"]
    needed = settings["build-system"]["requires"] + settings["project"]["dependencies"]
    needed += [each for name in TESTED_EXTRAS for each in extras[name]]
    # The tools of the tests may be of any version that goes with the rest.
    return [*map(lowest, needed), *extras["dev"], *COMPANIONS]


if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    print(*requirements(settings), sep="\n")
