"""Drives an engine through a run, and describes what came of it."""
