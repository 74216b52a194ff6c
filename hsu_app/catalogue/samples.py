"""The catalogue of public scenes and libraries."""

import json
from dataclasses import dataclass
from functools import cache

from hsu_app.catalogue.resources import resource


@dataclass(frozen=True)
class Download:
    """A public file that hsu can fetch.

    title: what messages call it.
    file: its name on this computer.
    url: where it is published.
    blob: its checksum, which is git's SHA-1 of the file.
    """

    title: str
    file: str
    url: str
    blob: str


@dataclass(frozen=True)
class Sample(Download):
    """A public scene.

    name: what `--sample` calls it.
    rank: how many materials it is unmixed into.
    size: its lines, samples and bands, as a text to show.
    credit: whom it comes from.
    """

    name: str
    rank: int
    size: str
    credit: str


@cache
def catalogue() -> dict[str, Sample]:
    """Returns the public scenes, by their names."""
    entries = json.loads(resource("scenes.json").read_text("utf-8"))
    return {name: Sample(name=name, **entry) for name, entry in entries.items()}


@cache
def usgs_files() -> list[Download]:
    """Returns the header and the data file of USGS's library.

    It is splib07 at AVIRIS's bands (Kokaly et al. 2017, public domain).
    """
    return [Download(**entry) for entry in json.loads(resource("usgs.json").read_text("utf-8"))]
