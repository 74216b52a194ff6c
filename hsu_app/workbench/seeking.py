"""Adding to the spectra that are sought."""

from collections.abc import Iterable

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.classes.labelled_places import example_at
from hsu_app.pipeline.detect.target_model import MOST_SPECTRA
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.session import Session


def seek(session: Session, spectra: Iterable[Spectrum]) -> None:
    """Adds spectra to the targets. Those that are sought already stay, and none is added twice."""
    sought = list(session.recipe.find)
    for spectrum in spectra:
        if spectrum not in sought:
            sought.append(spectrum)
    if len(sought) > MOST_SPECTRA:
        session.report(
            HsuError(f"Up to {MOST_SPECTRA} spectra can be sought at a time. Press Clear first.")
        )
    else:
        session.change(find=sought)


def seek_pixel(session: Session, probed: ProbedPixel) -> None:
    """Adds a pixel's spectrum to the targets, so that it can be found in other cubes too."""
    if np.isfinite(probed.spectrum).any():
        seek(session, [example_at(probed.frame.result.cube, probed.spectrum, *probed.pixel)])
    else:
        session.report(HsuError("That pixel has no data. Click another."))
