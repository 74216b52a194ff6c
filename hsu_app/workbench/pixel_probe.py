"""Single pixels of the cube itself, whatever grid the maps are drawn on."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.fractions.maps import Maps, merged
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.events import Event
from hsu_app.workbench.pins import MOST_KEPT, Pin
from hsu_app.workbench.session import Session
from hsu_app.workbench.zoom import Zoom

Pixel: TypeAlias = tuple[int, int]  # row and column
HOVERED = "hovered pixel"
PINNED = "pinned pixel"
_KEPT = [f"kept pixel {k}" for k in range(MOST_KEPT)]
CHANNELS = (HOVERED, PINNED, *_KEPT)


@dataclass(frozen=True, eq=False)
class ProbedPixel:
    pixel: Pixel
    spectrum: Array  # on all the cube's bands
    frame: Frame

    @cached_property
    def maps(self) -> Maps:
        row, column = self.pixel
        return self.frame.mapped(self.spectrum[None, None], np.array([row]), np.array([column]))

    @property
    def fractions(self) -> Array:
        return merged(self.maps.fractions, self.frame.result.groups).ravel()

    @property
    def deviations(self) -> Array | None:
        result = self.frame.result
        return result.deviations(self.maps).ravel() if result.is_calibrated else None


class PixelProbe:
    def __init__(self, session: Session, zoom: Zoom) -> None:
        self._session = session
        self._zoom = zoom
        self._probed: dict[str, ProbedPixel] = {}
        self._asked: dict[str, Pixel] = {}
        self.arrived = Event[[]]()
        session.cube_changed.connect(self._forget)

    def pinned(self) -> ProbedPixel | None:
        return self.at(self._session.document.pinned, PINNED)

    def of_pin(self, pin: Pin) -> ProbedPixel | None:
        return self.at(pin.pixel, _KEPT[pin.number - 1] if pin.colour else PINNED)

    def at(self, pixel: Pixel | None, use: str = HOVERED) -> ProbedPixel | None:
        """None while it is being read; `arrived` then says when to ask again."""
        if pixel is None or (frame := self._session.frame) is None:
            return None
        probed = self._probed.get(use)
        if probed is None or probed.pixel != pixel or probed.frame is not frame:
            if (spectrum := self._held(pixel, frame)) is None:
                self._read(pixel, use, frame)
                return None
            probed = self._probed[use] = ProbedPixel(pixel, spectrum, frame)
        return probed

    def _held(self, pixel: Pixel, frame: Frame) -> Array | None:
        preview = self._session.preview
        detail = self._zoom.detail
        for probed in self._probed.values():
            if probed.pixel == pixel:
                return probed.spectrum
        # The two cubes differ if undeclared fill was found after the preview was read.
        if preview is not None and preview.stride == 1 and preview.cube is frame.result.cube:
            return preview.values[pixel]
        return None if detail is None else detail.spectrum_at(*pixel)

    def _read(self, pixel: Pixel, use: str, frame: Frame) -> None:
        def keep(spectrum: Array) -> None:
            self._probed[use] = ProbedPixel(pixel, spectrum, frame)
            self.arrived.emit()

        engine = self._session.engine
        if self._asked.get(use) != pixel or not engine.is_busy(use):
            self._asked[use] = pixel
            engine.start(
                use, _reading(frame.result.cube, *pixel), lambda _: None, keep, self._session.report
            )

    def _forget(self) -> None:
        self._probed.clear()
        for use in CHANNELS:
            self._session.engine.cancel(use)


def _reading(cube: Cube, row: int, column: int) -> Steps[Array]:
    yield from list[Progress]()
    return cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])[0, 0].copy()
