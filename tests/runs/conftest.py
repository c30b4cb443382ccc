import warnings

import pytest

from mdlog import MdlogWarning
from mdlog.cli import main


@pytest.fixture(autouse=True)
def only_expected_warnings(no_advice):
    """The small boxes used here are poor thermostats, and would say so. Any other warning is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", MdlogWarning)
        yield


@pytest.fixture
def command(capsys):
    """Runs a command line in this process, and returns its status, output and errors."""

    def call(*words):
        with warnings.catch_warnings():
            warnings.simplefilter("always", MdlogWarning)
            return main([str(word) for word in words]), *capsys.readouterr()

    return call
