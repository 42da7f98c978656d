"""`python -m paperlib` is the `paperlib` command."""

import sys

from paperlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
