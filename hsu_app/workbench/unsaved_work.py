"""The names, classes and regions that exist only in the window, as a file that outlives a crash."""

from pathlib import Path
from typing import Any

from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.results.report import read_json, to_json
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.opening import Request
from hsu_app.workbench.session import Session


def unsaved_work(session: Session) -> Request | None:
    """The request that would open the cube again as it is now. None if nothing would be lost."""
    if not session.has_unsaved_result:
        return None
    request = Request(session.source, session.recipe.changed(labels=session.labels))
    return request.with_work(session.idle_with_labels, is_unsaved=True)


def write_work(work: Request, path: Path) -> None:
    """Writes what `unsaved_work` returned to a JSON file."""
    source = work.source
    assert isinstance(source, Path | tuple | None)
    files = (source,) if isinstance(source, Path) else source
    set_aside = work.idle.recipe
    content: dict[str, Any] = {
        "files": [str(file) for file in files or ()],
        "recipe": work.recipe.to_dict(),
        # A recipe knows how to store spectra with their classes.
        "lone_class": Recipe(classes=work.idle.lone_class or None).to_dict(),
        "set_aside": None if set_aside is None else set_aside.to_dict(),
    }
    write_atomically(path, to_json(content))


def read_work(path: Path) -> Request:
    """Reads what `write_work` wrote. Raises `HsuError` if the file is damaged."""
    content = read_json(path)
    try:
        files = tuple(map(Path, content["files"]))
        recipe = Recipe.from_dict(content["recipe"])
        lone_class = Recipe.from_dict(content["lone_class"]).classes
        set_aside = Recipe.from_dict(content["set_aside"]) if content.get("set_aside") else None
    except (KeyError, TypeError):
        raise HsuError(f"{path} is damaged, so the work in it cannot be restored.") from None

    source = files if recipe.stack else next(iter(files), None)
    idle = IdleWork(set_aside, lone_class if isinstance(lone_class, tuple) else ())
    return Request(source, recipe, idle=idle, has_unsaved_work=True)
