"""`python -m qte` is the `qte` command."""

import sys

from qte.cli import main

if __name__ == "__main__":
    sys.exit(main())
