"""Where the application's data files are."""

from pathlib import Path


def resource(name: str) -> Path:
    """Returns the path of one of the application's data files.

    In a wheel the resources are inside the package; in a checkout, beside it.
    """
    package = Path(__file__).parents[1]
    inside = package / "resources" / name
    return inside if inside.exists() else package.parent / "resources" / name
