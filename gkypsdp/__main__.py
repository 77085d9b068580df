"""`python -m gkypsdp`, the same as the command `gkypsdp`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
