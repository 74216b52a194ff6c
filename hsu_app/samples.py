"""The catalogue of public scenes, and where the application's resources are."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class Sample:
    title: str
    file: str
    rank: int
    size: str
    credit: str
    url: str
    blob: str  # git's SHA-1 of the file


def resource(name: str) -> Path:
    """In a wheel the resources are inside the package; in a checkout, beside it."""
    package = Path(__file__).parent
    inside = package / "resources" / name
    return inside if inside.exists() else package.parent / "resources" / name


@cache
def catalogue() -> dict[str, Sample]:
    entries = json.loads(resource("scenes.json").read_text("utf-8"))
    return {name: Sample(**entry) for name, entry in entries.items()}
