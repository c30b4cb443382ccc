"""The `mdlog` command. Each subcommand is a module here, with `add_arguments` and `execute`."""

from mdlog.cli.frame import main

__all__ = ["main"]
