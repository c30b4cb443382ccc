"""Runs one config for many values of its keys, here or on other machines."""

from mdlog.sweep.coordinator import sweep
from mdlog.sweep.table import SweepTable, open_sweep

__all__ = ["SweepTable", "open_sweep", "sweep"]
