"""The cubes that the command's arguments name: files, a public scene or the demo."""

import argparse

from hsu_app.batch.console import Console
from hsu_app.batch.inputs import Input
from hsu_app.catalogue.samples import catalogue
from hsu_app.core.progress import finish

DEMO_INPUT = Input("demo", None)


def fetch_paths(arguments: argparse.Namespace) -> list[str]:
    """Returns the CUBE arguments, or the file of `--sample`, which is downloaded if need be."""
    if not arguments.sample:
        return list(arguments.cubes)
    from hsu_app.catalogue.downloads import fetch

    with Console(cubes=1).working_on(arguments.sample) as watch:
        path = finish(fetch(catalogue()[arguments.sample]), watch)
    return [str(path)]
