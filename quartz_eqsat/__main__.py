"""`python -m quartz_eqsat`."""

import sys

from quartz_eqsat.cli import main

if __name__ == "__main__":
    sys.exit(main())
