"""The splitting engine: fixed steps for models whose Hamiltonian the user writes."""
