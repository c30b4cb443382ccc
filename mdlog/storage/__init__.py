"""Run directories, and the care with which files are written."""
