"""The names that the layers above import from here. Their homes are `setup_warnings` and `tolerance`."""

from mdlog.theory.setup_warnings import setup_warnings
from mdlog.theory.tolerance import TOLERANCE

__all__ = ["TOLERANCE", "setup_warnings"]
