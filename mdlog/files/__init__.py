"""Configs, run directories and exports."""
