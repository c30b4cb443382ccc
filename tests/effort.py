"""How much more `make test-all` does than `make test`."""

import os

import pytest


def trials(usual, thorough):
    return thorough if os.environ.get("MDLOG_THOROUGH") else usual


def slow(*values):
    """One case of a parametrised test, which only `make test-all` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)
