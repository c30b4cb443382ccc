"""Set-up for the examples in the docstrings. That of the tests is in tests/conftest.py."""

import sys

import pytest


@pytest.fixture(autouse=True)
def example_leaves_nothing_behind(request):
    """An example may write files and open figures, as a user would."""
    is_example = isinstance(request.node, pytest.DoctestItem)
    if is_example:
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if is_example and (pyplot := sys.modules.get("matplotlib.pyplot")):
        pyplot.close("all")
