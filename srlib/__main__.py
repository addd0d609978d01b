"""Lets `python -m srlib` stand in for the `srlib` command."""

import sys

from srlib.cli import main

if __name__ == "__main__":
    sys.exit(main())
