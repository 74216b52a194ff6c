"""The files beside a class map that give a GIS its names and colours."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hsu_app.core.materials import Material, Tag


def write_class_styles(raster: Path, materials: Sequence[Material | Tag]) -> None:
    """Writes GDAL's `.aux.xml` and QGIS's `.qml` for a raster that counts the materials from 1."""
    names = [_printable(material.name) for material in materials]
    colours = [material.colour for material in materials]
    _write(_gdal_categories(names), raster.with_name(f"{raster.name}.aux.xml"))
    _write(_qgis_style(names, colours), raster.with_suffix(".qml"))


def _printable(name: str) -> str:
    """The name with spaces for characters that cannot be shown, some of which XML cannot hold."""
    return "".join(character if character.isprintable() else " " for character in name)


def _gdal_categories(names: Sequence[str]) -> Element:
    dataset = Element("PAMDataset")
    band = SubElement(dataset, "PAMRasterBand", band="1")
    categories = SubElement(band, "CategoryNames")
    for name in ("", *names):  # the first is for 0, which is nodata
        SubElement(categories, "Category").text = name
    return dataset


def _qgis_style(names: Sequence[str], colours: Sequence[str]) -> Element:
    style = Element("qgis", version="3.28.0", styleCategories="Symbology")
    pipe = SubElement(style, "pipe")
    renderer = SubElement(
        pipe, "rasterrenderer", type="paletted", band="1", opacity="1", alphaBand="-1"
    )
    palette = SubElement(renderer, "colorPalette")
    for value, (name, colour) in enumerate(zip(names, colours, strict=True), 1):
        SubElement(palette, "paletteEntry", value=str(value), color=colour, alpha="255", label=name)
    return style


def _write(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, "utf-8")
