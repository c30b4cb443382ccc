"""Engines for the box: event-driven, and fixed-step Verlet as a cross-check."""
