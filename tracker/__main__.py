"""`python -m tracker`."""

import sys

from sievetrack.__main__ import main

if __name__ == "__main__":
    sys.exit(main())
