"""`python -m hsu_app` is the `hsu` command."""

import multiprocessing
import sys

from hsu_app.cli import main

if __name__ == "__main__":
    multiprocessing.freeze_support()
    sys.exit(main())
