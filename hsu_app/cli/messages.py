"""How the command tells its caller what happened: exit statuses, and lines on standard error."""

import sys

SUCCESS = 0  # all done
FAILURE = 1  # a cube failed, or the work could not begin
WRONG_USAGE = 2  # as argparse has it
INTERRUPTED = 130  # 128 + SIGINT, as shells report Ctrl-C


def complain(message: str) -> None:
    """Prints an error or a warning, after the command's name."""
    print(f"hsu: {message}", file=sys.stderr, flush=True)
