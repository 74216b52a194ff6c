"""The catalogue of public scenes."""

import json
from dataclasses import dataclass
from functools import cache

from hsu_app.catalogue.resources import resource


@dataclass(frozen=True)
class Sample:
    name: str
    title: str
    file: str
    rank: int
    size: str
    credit: str
    url: str
    blob: str  # git's SHA-1 of the file


@cache
def catalogue() -> dict[str, Sample]:
    entries = json.loads(resource("scenes.json").read_text("utf-8"))
    return {name: Sample(name, **entry) for name, entry in entries.items()}
