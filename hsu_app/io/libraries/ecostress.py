"""The text files of the ECOSTRESS and ASTER spectral libraries: one spectrum in each."""

import re
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.field_text import numbers_below, stated_fields
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table, divisor_in

_KEPT = ("Type", "Class", "Subclass", "Genus", "Species", "Particle Size", "Sample No.", "Owner")


def read_ecostress(path: Path, _hints: Hints) -> list[Table]:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    units = re.search(r"(?im)^Y Units", text)
    first_row = re.compile(r"(?m)^[ \t]*[\d.,]+[ \t]+[-+.,\deE]+[ \t]*$").search(
        text, units.end() if units else 0
    )
    if first_row is None:
        raise HsuError(f"{path.name} holds no values. Download it again.")
    fields = stated_fields(text[: first_row.start()], ":")
    rows = numbers_below(path, text, first_row.start(), 2)
    quantity = fields.get("Y Units", "")
    table = Table(
        [fields.get("Name") or path.stem],
        rows[:, 1:] / divisor_in(quantity),
        rows[:, 0],
        unit_in(fields.get("X Units", "")),
        attributes={key: [fields[key]] for key in _KEPT if key in fields},
    )
    if (stated := fields.get("Number of X Values", "")).isdecimal() and int(stated[:9]) > len(rows):
        table = table.noted(
            f"{path.name} has only {len(rows)} of the {stated} values that it lists."
        )
    if not re.search("(?i)reflect", quantity):
        table = table.noted(
            f"{path.name} holds {quantity[:40] or 'an unstated quantity'}, not reflectance."
        )
    return [table]


def _recognises(path: Path) -> bool:
    head = first_lines(path)
    return bool(
        re.match(r"\s*Name\s*:", head) and re.search(r"(?m)^([XY] Units|Subclass)\s*:", head)
    )


FORMAT = LibraryFormat(
    "an ECOSTRESS file",
    read_ecostress,
    (".txt",),
    _recognises,
    is_accessory=lambda path: path.name.lower().endswith(".ancillary.txt"),
)
