"""The text files of the ECOSTRESS and ASTER spectral libraries: one spectrum in each."""

import re
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.scaling import divisor_in
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.text_records import header_fields, is_cut_short, numbers_below

# The fields of a header that become a spectrum's attributes.
_ATTRIBUTE_FIELDS = (
    "Type",
    "Class",
    "Subclass",
    "Genus",
    "Species",
    "Particle Size",
    "Sample No.",
    "Owner",
)
# A line of two numbers: "0.4000  5.3120".
_ROW_OF_VALUES = re.compile(r"(?m)^[ \t]*[\d.,]+[ \t]+[-+.,\deE]+[ \t]*$")
# A note quotes this many characters of a field.
_QUOTED_LENGTH = 40


def _read_ecostress(path: Path, _hints: Hints) -> list[SpectraTable]:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    start = _start_of_values(path, text)
    fields = header_fields(text[:start], ":")
    rows = numbers_below(path, text, start, columns=2)

    quantity = fields.get("Y Units", "")
    table = SpectraTable(
        names=[fields.get("Name") or path.stem],
        values=rows[:, 1:] / divisor_in(quantity),
        wavelengths=rows[:, 0],
        unit=unit_in(fields.get("X Units", "")),
        attributes={key: [fields[key]] for key in _ATTRIBUTE_FIELDS if key in fields},
    )

    declared_count = fields.get("Number of X Values", "")
    if is_cut_short(rows, declared_count):
        table = table.with_notes(
            f"{path.name} has only {len(rows)} of the {declared_count} values that it lists."
        )
    if not re.search("(?i)reflect", quantity):
        quoted = quantity[:_QUOTED_LENGTH] or "an unstated quantity"
        table = table.with_notes(f"{path.name} holds {quoted}, not reflectance.")
    return [table]


def _start_of_values(path: Path, text: str) -> int:
    """Returns the index of the first row of values, which is sought below the units."""
    units = re.search(r"(?im)^Y Units", text)
    first_row = _ROW_OF_VALUES.search(text, units.end() if units else 0)
    if first_row is None:
        raise HsuError(f"{path.name} holds no values. Download it again.")
    return first_row.start()


def _recognises(path: Path) -> bool:
    head = first_lines(path)
    starts_with_name = re.match(r"\s*Name\s*:", head)
    return bool(starts_with_name and re.search(r"(?m)^([XY] Units|Subclass)\s*:", head))


def _is_accessory(path: Path) -> bool:
    return path.name.lower().endswith(".ancillary.txt")


FORMAT = LibraryFormat("an ECOSTRESS file", _read_ecostress, (".txt",), _recognises, _is_accessory)
