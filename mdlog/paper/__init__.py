"""The figures of Campisi and Hänggi, J. Phys. Chem. B 117, 12829, from real runs."""

from mdlog.paper.reproduction import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
