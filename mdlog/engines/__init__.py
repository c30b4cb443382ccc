"""Engines move states through time. They know nothing of files."""
