"""Draws the manual's pictures by following the tutorial: xvfb-run -a python docs/pictures.py"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from PIL import Image
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication
from scipy.ndimage import uniform_filter

from hsu_app.catalogue.demo import NAMES, make_demo
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.window import Window
from hsu_app.io.containers.envi.writing import write_library
from hsu_app.results.figures.page import Page
from hsu_app.workbench import editing
from hsu_app.workbench.jobs import Job

HERE = Path(__file__).parent / "pictures"
PRODUCT = "ENMAP01-____L2A-DT0000000001_20240601T100000Z_001_V010402_20240602T100000Z"


def write_downloads(folder: Path) -> tuple[Path, Path]:
    """The demo scene, with a cloud and a small target, in EnMAP's layout; and field spectra."""
    demo = make_demo()
    product = folder / PRODUCT
    product.mkdir()
    cube = demo.cube
    values = cube.read().copy()
    nm = cube.wavelengths
    place = cube.georeference
    rows, columns = np.indices(cube.shape[:2])
    cloud = np.hypot(rows - 30, (columns - 40) / 1.6) < 9
    values[cloud] = 0.7
    values[120, 150:152] = 0.12 + 0.4 * np.exp(-(((nm - 470) / 60) ** 2)) + 0.3 * (nm > 800)
    values[..., list(cube.bad_bands)] = -3.2768
    grid = {"crs": place.crs, "transform": rasterio.Affine(*place.transform)}
    for name, layers in (
        ("SPECTRAL_IMAGE", (10_000 * values).round().astype("i2")),
        ("QL_QUALITY_CLOUD", cloud[..., None].astype("u1")),
    ):
        sizes = dict(zip(("height", "width", "count"), layers.shape, strict=True))
        path = product / f"{PRODUCT}-{name}.TIF"
        with rasterio.open(path, "w", dtype=layers.dtype, **sizes, **grid) as dataset:
            dataset.write(layers.transpose(2, 0, 1))
    bands = "".join(
        f'<bandID number="{k}"><wavelengthCenterOfBand>{centre}</wavelengthCenterOfBand>'
        "<FWHMOfBand>12</FWHMOfBand><GainOfBand>0.0001</GainOfBand>"
        "<OffsetOfBand>0</OffsetOfBand></bandID>"
        for k, centre in enumerate(nm, 1)
    )
    (product / f"{PRODUCT}-METADATA.XML").write_text(
        "<level_X><base><level>L2A</level></base><specific>"
        f"<bandCharacterisation>{bands}</bandCharacterisation></specific></level_X>"
    )
    write_library(library := folder / "field.sli", demo.endmembers, NAMES, nm, "Nanometers")
    return Path(shutil.make_archive(str(product), "zip", folder, PRODUCT)), library


def wait(window: Window) -> None:
    loop = QEventLoop()
    timer = QTimer(interval=700)
    session = window.session
    timer.timeout.connect(
        lambda: (
            session.document.suggestion
            and window.bench.scene_totals.count
            and not session.progress
            and loop.quit()
        )
    )
    timer.start()
    loop.exec()


def keep(picture: Path) -> None:
    Image.open(picture).convert("RGB").quantize(dither=Image.Dither.NONE).save(HERE / picture.name)


def pick_examples(window: Window) -> None:
    """An outline and two pixels for each of the three commonest materials, where they are pure."""
    result = window.session.frame.result
    window.bench.jobs.choose(Job.CLASSES)
    fractions = np.nan_to_num(result.abundances)
    for k in np.argsort(-fractions.sum(axis=(0, 1)))[:3]:
        window.panels.classes.name.setText(name := result.names[k])
        window.panels.classes.start_picking()
        purity = uniform_filter(fractions[..., k], 13, mode="constant")
        row, column = np.unravel_index(purity.argmax(), purity.shape)
        corners = np.array([(-6, -4), (1, -7), (7, -1), (4, 6), (-5, 5)]) + np.array([column, row])
        window.bench.class_editor.add_outline(name, corners.tolist())
        for pixel in np.random.default_rng(0).choice(np.argwhere(fractions[..., k] > 0.9), 2):
            window.bench.class_editor.add_pixel(name, tuple(pixel.tolist()))
        wait(window)


def follow_the_tutorial(window: Window, folder: Path) -> None:
    session = window.session
    (product, library) = write_downloads(folder)

    def photograph(name: str) -> None:
        wait(window)
        window.grab().save(str(folder / name))
        keep(folder / name)

    session.open(product)
    tools = window.workspace.tools
    tools.open(Tool.ASSESSMENT)
    photograph("opened.png")
    tools.open(Tool.UNEXPLAINED)
    while not window.panels.unexplained.places.topLevelItemCount():
        wait(window)
    window.panels.unexplained.places.setCurrentItem(
        window.panels.unexplained.places.topLevelItem(0)
    )
    wait(window)
    photograph("unexplained.png")
    assert session.frame.result.rank == len(NAMES), "the tutorial has the target missed at first"
    window.panels.unexplained.adopt.click()
    wait(window)
    window.panels.maps.grid.fit()
    session.pin(None)
    for step in (lambda: window.bench.matcher.load(library), window.bench.matcher.name_all):
        step()
        wait(window)
    (target,) = (each for each in session.frame.result.materials if each.name not in NAMES)
    editing.rename(session, target, "Tarpaulin")
    tools.close_tool()
    window.set_theme("Dark")
    photograph("named.png")
    Page((180, 85), 170).write([window.panels.maps.drawing()], [folder / "figure.png"])
    keep(folder / "figure.png")
    window.set_theme("Light")
    pick_examples(window)
    photograph("classes.png")


def main() -> None:
    application = QApplication([])
    HERE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        window = Window(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
        window.set_theme("Light")
        window.resize(1366, 748)
        window.show()
        try:
            follow_the_tutorial(window, Path(folder))
        finally:
            window.quit_without_asking()
    application.shutdown()


if __name__ == "__main__":
    main()
