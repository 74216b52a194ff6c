"""XML, within limits and without entities."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.text import read_text


def read_xml(path: Path) -> Element:
    """The root, with namespaces removed from all tags."""
    text = read_text(path, limits.MAX_XML_BYTES, names_matter=False).lstrip()
    if "<!ENTITY" in text:
        raise HsuError(f"{path.name} defines XML entities, which hsu does not expand. Remove them.")
    if text.count("<") - text.count("</") > limits.MAX_XML_ELEMENTS:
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


def number(path: Path, label: str, text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        stated = "missing" if text is None else f"{text[:30]!r}, not a number"
        raise HsuError(f"In {path.name}, {label} is {stated}. Get the file again.") from None
