"""`python -m mdlog` is the `mdlog` command."""

import sys

from mdlog.cli.frame import main_of_process

if __name__ == "__main__":
    sys.exit(main_of_process())
