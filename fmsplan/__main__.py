"""`python -m fmsplan`: the same as the `fmsplan` command."""

import sys

from fmsplan.cli import main

if __name__ == "__main__":
    sys.exit(main())
