"""XML, within limits and without entities."""

import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text


def read_xml(path: Path) -> Element:
    """Parses a file and returns its root, with the namespaces removed from all tags."""
    text = read_text(path, limits.MAX_XML_BYTES, names_matter=False).lstrip()
    if "<!ENTITY" in text:
        raise _entities_error(path)
    opening_tags = text.count("<") - text.count("</")
    if opening_tags > limits.MAX_XML_ELEMENTS:
        raise HsuError(
            f"{path.name} is over the limit of {limits.MAX_XML_ELEMENTS:,} XML elements. "
            "Check that it is the right file."
        )
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise HsuError(f"{path.name} is damaged XML ({error}). Get it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def check_zipped_xml(path: Path) -> None:
    """Refuses a ZIP with entities in any member, before another library would expand them."""

    def refuse(*_: object) -> None:
        raise _entities_error(path)

    def stop(*_: object) -> None:
        raise _PrologEnded

    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            # A parser, and not a search, since a member may be in UTF-16.
            parser = expat.ParserCreate()
            parser.EntityDeclHandler = refuse
            parser.StartElementHandler = stop
            with archive.open(member) as file, suppress(_PrologEnded, expat.ExpatError):
                parser.ParseFile(file)


class _PrologEnded(Exception):
    """Stops a parser at the first element, after which no entity can be defined."""


def _entities_error(path: Path) -> HsuError:
    return HsuError(f"{path.name} defines XML entities, which hsu does not expand. Remove them.")


def number(path: Path, label: str, text: str | None) -> float:
    """An element's text as a number. `path` and `label` name it in the error if it is none."""
    try:
        return float(text or "")
    except ValueError:
        problem = "missing" if text is None else f"{text[:30]!r}, not a number"
        raise HsuError(f"In {path.name}, {label} is {problem}. Get the file again.") from None
