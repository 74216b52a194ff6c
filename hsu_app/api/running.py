"""Running long work for a program: with a progress bar if someone is watching."""

import sys
from typing import TypeVar

from tqdm import tqdm

from hsu_app.core.progress import Progress, Steps, finish

T = TypeVar("T")
# Work that ends sooner than this, in seconds, shows no bar. A judgement: with less, bars would
# flicker through a notebook's quick calls.
_QUIET_SECONDS = 2.0
_BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


def run(steps: Steps[T]) -> T:
    """Runs the steps to their end and returns their result, with a bar in a notebook or terminal.

    Ctrl-C closes the steps, which stop their threads and remove what they had half written.
    """
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not is_watched:
        return finish(steps)
    with tqdm(
        total=1.0, delay=_QUIET_SECONDS, leave=False, bar_format=_BAR_FORMAT, miniters=0
    ) as bar:

        def watch(progress: Progress) -> None:
            bar.set_description_str(progress.stage, refresh=False)
            bar.update(max(min(progress.done, 1.0) - bar.n, 0.0))

        return finish(steps, watch)
