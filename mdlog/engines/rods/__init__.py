"""Engines for rods in a box: event-driven, and fixed-step Verlet as a cross-check."""
