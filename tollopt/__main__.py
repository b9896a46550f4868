"""`python -m tollopt` is the `tollopt` command."""

import sys

from tollopt.cli import main

if __name__ == "__main__":
    sys.exit(main())
