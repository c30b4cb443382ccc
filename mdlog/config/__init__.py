"""Configs: the TOML files that describe a whole run, and the ready ones that come with mdlog."""
