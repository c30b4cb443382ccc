"""Frozen descriptions of what is simulated. A model knows its Hamiltonian and nothing of engines."""
