"""The files beside a class map that give a GIS its names and colours."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hsu_app.core.materials import Material, Tag


def write_class_styles(raster: Path, materials: Sequence[Material | Tag]) -> None:
    """The raster counts the materials from 1."""
    names = ["".join(c if c.isprintable() else " " for c in each.name) for each in materials]
    pam = Element("PAMDataset")
    categories = SubElement(SubElement(pam, "PAMRasterBand", band="1"), "CategoryNames")
    for name in ("", *names):
        SubElement(categories, "Category").text = name
    _write(pam, raster.with_name(f"{raster.name}.aux.xml"))

    style = Element("qgis", version="3.28.0", styleCategories="Symbology")
    pipe = SubElement(style, "pipe")
    renderer = SubElement(
        pipe, "rasterrenderer", type="paletted", band="1", opacity="1", alphaBand="-1"
    )
    palette = SubElement(renderer, "colorPalette")
    for value, (name, material) in enumerate(zip(names, materials, strict=True), 1):
        SubElement(
            palette,
            "paletteEntry",
            value=str(value),
            color=material.colour,
            alpha="255",
            label=name,
        )
    _write(style, raster.with_suffix(".qml"))


def _write(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, "utf-8")
