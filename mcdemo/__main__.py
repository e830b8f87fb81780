"""`python -m mcdemo` is the `mcdemo` command."""

import sys

from mcdemo.cli import main

if __name__ == "__main__":
    sys.exit(main())
