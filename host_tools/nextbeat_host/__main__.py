"""`python -m nextbeat_host` is the `nextbeat` command."""

import sys

from nextbeat_host.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
