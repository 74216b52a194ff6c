"""The kinds of map, and how each is coloured. The window and the figures draw the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.materials import for_display
from hsu_app.pipeline.fractions.maps import Maps, merged
from hsu_app.pipeline.result import Result

ABUNDANCES, COMPOSITE, DOMINANT, RMSE, ANGLE, UNCERTAINTY = KINDS = (
    "Abundances",
    "Composite",
    "Dominant",
    "RMSE",
    "Angle",
    "Uncertainty",
)
FOR_EACH_MATERIAL = (ABUNDANCES, UNCERTAINTY)
IN_MATERIALS_COLOURS = (COMPOSITE, DOMINANT)
QUANTITIES = {
    ABUNDANCES: "Fraction",
    RMSE: "RMSE",
    ANGLE: "Angle to the fit (°)",
    UNCERTAINTY: "Standard deviation",
}
AUTOMATIC, COMMON, OWN = STRETCHES = ("Automatic", "The same for all", "Each map's own range")
_FAINT = 0.2  # a map that never passes this share of the scale gets its own


@dataclass(frozen=True)
class Style:
    stretch: str = AUTOMATIC
    colour_map: str = "Viridis"
    limits: tuple[float, float] | None = None  # for all maps, in place of the stretch


@dataclass(frozen=True)
class Scale:
    """`own` is each map's top, where that is not `top`."""

    low: float
    top: float
    own: tuple[float | None, ...]
    colour_map: str


@dataclass(frozen=True, eq=False)
class Picture:
    title: str
    rgba: Array
    colour: str | None = None


def values_of(kind: str, result: Result, maps: Maps) -> Array:
    """Layers x lines x samples."""
    if kind in (RMSE, ANGLE):
        return maps.quality[1 + (kind == ANGLE)][None]
    fractions = merged(maps.fractions, result.groups)
    if kind != UNCERTAINTY:
        return fractions
    is_known = result.is_calibrated and (result.classes is None or maps.variances is not None)
    return result.deviations(maps) if is_known else np.full_like(fractions, np.nan)


def scale_for(
    kind: str, values: Sequence[Array], style: Style, peaks: Array | None = None
) -> Scale:
    """For runs that are seen together. `peaks` are the whole scene's largest fractions."""
    shared = (None,) * len(values[0])
    if style.limits is not None:
        return Scale(*style.limits, shared, style.colour_map)
    top = 1.0
    if kind in QUANTITIES and kind != ABUNDANCES:
        some = np.concatenate([layers.ravel()[:: 1 + layers.size // 8000] for layers in values])
        some = some[np.isfinite(some)]
        top = _rounded(np.percentile(some, 99)) if len(some) else 1.0
    if style.stretch == COMMON or len(values) > 1 or kind in IN_MATERIALS_COLOURS:
        return Scale(0.0, top, shared, style.colour_map)
    if peaks is None or kind != ABUNDANCES:
        peaks = np.fmax.reduce(values[0], axis=(1, 2), initial=0)
    limit = np.inf if style.stretch == OWN else _FAINT * top
    own = tuple(_rounded(peak) if 1e-4 * top < peak < limit else None for peak in peaks)
    return Scale(0.0, top, own, style.colour_map)


def titles_of(kind: str, result: Result, scale: Scale) -> list[str]:
    if kind in FOR_EACH_MATERIAL:
        titles = [
            ("± " if kind == UNCERTAINTY else "") + name for name in for_display(result.names)
        ]
    else:
        dominant = "Dominant material" if result.classes is None else "Dominant class"
        titles = [{DOMINANT: dominant, ANGLE: "Angle to the fit"}.get(kind, kind)]
    owns = [*scale.own, *[None] * len(titles)]
    return [
        title if own is None else f"0–{own:g}: {title}"
        for title, own in zip(titles, owns, strict=False)
    ]


def picture_of(kind: str, result: Result, values: Array, scale: Scale, place: int) -> Array:
    palette = [material.colour for material in result.materials]
    if kind in IN_MATERIALS_COLOURS:
        return (colours.composite if kind == COMPOSITE else colours.dominant)(values, palette)
    top = (scale.own[place] if place < len(scale.own) else None) or scale.top
    return colours.colourise(values[place], scale.low, top, scale.colour_map)


def pictures_of(kind: str, result: Result, values: Array, scale: Scale) -> list[Picture]:
    return [
        Picture(
            title,
            picture_of(kind, result, values, scale, k),
            result.materials[k].colour if kind in FOR_EACH_MATERIAL else None,
        )
        for k, title in enumerate(titles_of(kind, result, scale))
    ]


def is_a_list(lines: int, samples: int) -> bool:
    """Of spectra, which square pixels would draw too thin to see."""
    return min(lines, samples) == 1 or max(lines, samples) > 100 * min(lines, samples)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}") or 1.0
