"""`python -m mdlog` is the `mdlog` command."""

import sys

from mdlog.cli import main

if __name__ == "__main__":
    sys.exit(main())
