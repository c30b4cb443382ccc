"""The figures of Campisi and Hänggi, J. Phys. Chem. B 117, 12829, from real runs."""

# First, since it has to see Matplotlib imported.
import mdlog.plots.backend  # noqa: F401
from mdlog.paper.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
