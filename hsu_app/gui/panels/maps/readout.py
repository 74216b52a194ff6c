"""The line under the maps, which describes one pixel."""

from collections.abc import Callable

from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.panels.sizes import MAX_NAME_IN_LIST
from hsu_app.gui.widgets.basic import ElidedLabel
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.pixel_probe import Pixel, ProbedPixel

# The smallest fraction that is listed. A smaller one rounds to 0 %.
MIN_LISTED_FRACTION = 0.005
# The decimals of projected coordinates: 0.1 m if they are in metres.
_PROJECTED_DECIMALS = 1
# The decimals of other coordinates: a millionth of a degree is at most about 0.1 m.
_DEGREE_DECIMALS = 6


class Readout(ElidedLabel):
    """Describes the hovered or else the pinned pixel. Without one, or while drawing, it hints.

    current_kind: gives the kind of map that is shown.
    shows_fractions: gives whether a pixel's fractions may be shown.
    """

    def __init__(
        self,
        bench: Workbench,
        pointer: Pointer,
        current_kind: Callable[[], str],
        shows_fractions: Callable[[], bool],
    ) -> None:
        super().__init__(Mode.PIN.value, muted=True)
        self._bench = bench
        self._session = bench.session
        self._pointer = pointer
        self._current_kind = current_kind
        self._shows_fractions = shows_fractions
        self.hovered: Pixel | None = None

    def hover(self, pixel: Pixel | None) -> None:
        """Describes the pixel under the pointer. None is for a pointer that is off the maps."""
        self.hovered = pixel
        self.refresh()

    def refresh(self) -> None:
        """Brings the text up to date."""
        pixel = self.hovered or self._session.document.pinned
        if pixel and self._pointer.mode is Mode.PIN:
            self.setText(self.describe(pixel))
        else:
            self.setText(self._pointer.hint)

    def describe(self, pixel: Pixel) -> str:
        """A pixel's row and column, its values in the maps, and its coordinates on the ground."""
        assert self._session.preview is not None
        row, column = pixel
        parts = [
            f"Row {row}, column {column}",
            self._values_text(pixel),
            _coordinates_text(self._session.preview.cube, pixel),
        ]
        return "  ·  ".join(filter(None, parts))

    def _values_text(self, pixel: Pixel) -> str:
        """What the search on screen found at a pixel, or else its fractions. It may be empty."""
        search_runner = self._bench.search_runners.by_title.get(self._current_kind())
        if search_runner is not None and search_runner.searched is not None:
            return search_runner.searched.findings.describe_pixel(*pixel)
        if not self._shows_fractions():
            return ""
        probed = self._bench.pixel_probe.at(pixel)
        return "" if probed is None else _fractions_text(probed)


def _coordinates_text(cube: Cube, pixel: Pixel) -> str:
    """The coordinates of a pixel's centre, or nothing if the cube is not georeferenced."""
    georeference = cube.georeference
    if georeference is None:
        return ""
    row, column = pixel
    x, y = georeference.position(row + 0.5, column + 0.5)
    decimals = _PROJECTED_DECIMALS if georeference.metres_per_unit else _DEGREE_DECIMALS
    return f"x {x:.{decimals}f}, y {y:.{decimals}f}"


def _fractions_text(probed: ProbedPixel) -> str:
    """A pixel's fractions, the largest first, such as "70% Soil, 30% Grass"."""
    names = [name[:MAX_NAME_IN_LIST] for name in for_display(probed.frame.result.names)]
    ranked = sorted(zip(probed.fractions, names, strict=True), reverse=True)
    parts = [
        f"{fraction:.0%} {name}" for fraction, name in ranked if fraction >= MIN_LISTED_FRACTION
    ]
    return ", ".join(parts) or "no fractions"
