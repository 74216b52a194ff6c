"""The entries of the maps' context menu that concern what lies under the pointer."""

from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QMenu

from hsu_app.gui.widgets.basic import menu_text
from hsu_app.workbench import editing, seeking
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.regions.region import Region

_MAX_REGION_TITLE = 50  # in characters


def add_region_entry(menu: QMenu, region: Region, remove: Callable[[list[Region]], None]) -> None:
    """Adds the entry that removes a region."""
    title = f"this example of {region.name}" if region.pixels else region.name
    text = menu_text(title[:_MAX_REGION_TITLE])
    menu.addAction(f"Remove {text}\tDel", lambda: remove([region]))


def add_pixel_entries(
    menu: QMenu,
    bench: Workbench,
    pixel: Pixel,
    go_to: Callable[[Pixel], None],
    describe: Callable[[Pixel], str],
) -> None:
    """Adds the entries that zoom to a pixel, copy its description and use its spectrum."""

    def copy() -> None:
        QApplication.clipboard().setText(describe(pixel))

    def find_similar() -> None:
        if (probed := bench.pixel_probe.at(pixel)) is not None:
            seeking.seek_pixel(bench.session, probed)

    def adopt() -> None:
        if (probed := bench.pixel_probe.at(pixel)) is not None:
            editing.adopt(bench.session, probed)

    bench.pixel_probe.at(pixel)  # so that it has been read by the time it is wanted
    menu.addAction("Zoom to this pixel", lambda: go_to(pixel))
    menu.addAction("Copy its position and fractions", copy)
    menu.addAction("Find more like it", find_similar)
    if bench.jobs.current is Job.MATERIALS:
        menu.addAction("Use it as a material", adopt)
