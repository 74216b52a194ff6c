"""The catalogue of public scenes and libraries."""

import json
from dataclasses import dataclass
from functools import cache

from hsu_app.catalogue.resources import resource


@dataclass(frozen=True)
class Download:
    title: str
    file: str
    url: str
    blob: str  # git's SHA-1 of the file


@dataclass(frozen=True)
class Sample(Download):
    name: str
    rank: int
    size: str
    credit: str


@cache
def catalogue() -> dict[str, Sample]:
    entries = json.loads(resource("scenes.json").read_text("utf-8"))
    return {name: Sample(name=name, **entry) for name, entry in entries.items()}


@cache
def usgs_files() -> list[Download]:
    """The header and the data of splib07 at AVIRIS's bands (Kokaly et al. 2017, public domain)."""
    return [Download(**entry) for entry in json.loads(resource("usgs.json").read_text("utf-8"))]
