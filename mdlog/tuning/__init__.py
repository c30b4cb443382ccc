"""Chooses a whole Method II set-up for a system and a temperature. See docs/tuning.md."""

from mdlog.tuning.result import Candidate, Tuning
from mdlog.tuning.search import TuningError
from mdlog.tuning.task import tune

__all__ = ["Candidate", "Tuning", "TuningError", "tune"]
