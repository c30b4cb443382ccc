"""Runs one config for many values of its keys, here or on other machines."""

from mdlog.sweep.coordinator import sweep
from mdlog.sweep.table import SweepTable

__all__ = ["SweepTable", "sweep"]
