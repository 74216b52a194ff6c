"""Single pixels of the cube itself, whatever grid the maps are drawn on."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps
from hsu_app.pipeline.fractions.maps import Maps, merged
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.pins import MAX_KEPT_PINS, Pin
from hsu_app.workbench.preview import read_pixel
from hsu_app.workbench.session import Session
from hsu_app.workbench.zoom import Zoom

Pixel: TypeAlias = tuple[int, int]  # row and column

# Each use of a pixel has an engine's channel of its own, so that hovering supersedes no pin.
_HOVERED_CHANNEL = "hovered pixel"
_PINNED_CHANNEL = "pinned pixel"
_KEPT_CHANNELS = [f"kept pixel {k}" for k in range(MAX_KEPT_PINS)]
CHANNELS = (_HOVERED_CHANNEL, _PINNED_CHANNEL, *_KEPT_CHANNELS)


@dataclass(frozen=True, eq=False)
class ProbedPixel:
    """One pixel's spectrum, and what a frame makes of it.

    spectrum: on all the cube's bands.
    """

    pixel: Pixel
    spectrum: Array
    frame: Frame

    @cached_property
    def maps(self) -> Maps:
        """Its fractions and fit, as maps of 1 x 1 pixels."""
        row, column = self.pixel
        return self.frame.mapped(self.spectrum[None, None], np.array([row]), np.array([column]))

    @property
    def fractions(self) -> Array:
        """The fraction of each material, after merges."""
        return merged(self.maps.fractions, self.frame.result.groups).ravel()

    @property
    def deviations(self) -> Array | None:
        """The uncertainty of each of the `fractions`. None if the result is not calibrated."""
        result = self.frame.result
        return result.deviations(self.maps).ravel() if result.is_calibrated else None


class PixelProbe:
    """Gives the hovered and the pinned pixels, from memory if it can and else from the file.

    Events, on the window's thread:
    arrived: a pixel has been read, so a call that returned None is worth making again.
    """

    def __init__(self, session: Session, zoom: Zoom) -> None:
        self._session = session
        self._zoom = zoom
        self._probed: dict[str, ProbedPixel] = {}  # the last of each channel
        self._requested: dict[str, Pixel] = {}  # the last that each channel was to read
        self.arrived = Event[[]]()
        session.cube_changed.connect(self._forget)

    def pinned(self) -> ProbedPixel | None:
        """The pixel under the current pin. None if there is none, or as for `at`."""
        return self.at(self._session.document.pinned, _PINNED_CHANNEL)

    def of_pin(self, pin: Pin) -> ProbedPixel | None:
        """The pixel under any pin, or None as for `at`."""
        channel = _KEPT_CHANNELS[pin.number - 1] if pin.colour else _PINNED_CHANNEL
        return self.at(pin.pixel, channel)

    def at(self, pixel: Pixel | None, channel: str = _HOVERED_CHANNEL) -> ProbedPixel | None:
        """A pixel as the frame on screen maps it.

        None without a frame, and while the pixel is being read. `arrived` says when to ask again.
        """
        frame = self._session.frame
        if pixel is None or frame is None:
            return None
        last = self._probed.get(channel)
        if last is not None and last.pixel == pixel and last.frame is frame:
            return last

        spectrum = self._spectrum_in_memory(pixel, frame)
        if spectrum is None:
            self._start_reading(pixel, channel, frame)
            return None
        self._probed[channel] = ProbedPixel(pixel, spectrum, frame)
        return self._probed[channel]

    def _spectrum_in_memory(self, pixel: Pixel, frame: Frame) -> Array | None:
        """The spectrum from an earlier probe, the preview or the zoomed view, if one has it."""
        for probed in self._probed.values():
            if probed.pixel == pixel:
                return probed.spectrum

        preview = self._session.preview
        # The two cubes differ if undeclared fill was found after the preview was read.
        if preview is not None and preview.stride == 1 and preview.cube is frame.result.cube:
            return preview.values[pixel]
        detail = self._zoom.detail
        return None if detail is None else detail.spectrum_at(*pixel)

    def _start_reading(self, pixel: Pixel, channel: str, frame: Frame) -> None:
        engine = self._session.engine
        if self._requested.get(channel) == pixel and engine.is_busy(channel):
            return

        def keep(spectrum: Array) -> None:
            self._probed[channel] = ProbedPixel(pixel, spectrum, frame)
            self.arrived.emit()

        self._requested[channel] = pixel
        steps = _read_spectrum(frame.result.cube, *pixel)
        engine.start(channel, steps, ignore, keep, self._session.report)

    def _forget(self) -> None:
        self._probed.clear()
        for channel in CHANNELS:
            self._session.engine.cancel(channel)


def _read_spectrum(cube: Cube, row: int, column: int) -> Steps[Array]:
    yield from ()  # a generator for the engine, which ends in its first turn
    return read_pixel(cube, row, column)[0, 0].copy()
