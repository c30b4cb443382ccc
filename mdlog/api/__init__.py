"""The public Simulation and Run, which tie the engines to files, analysis and plots."""
