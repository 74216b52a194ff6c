"""The kinds of map, and how each is coloured. The window and the figures draw the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.materials import for_display
from hsu_app.pipeline.fractions.maps import Maps, merged
from hsu_app.pipeline.result import Result

# The kinds of map, by their names in the window.
ABUNDANCES = "Abundances"
COMPOSITE = "Composite"
DOMINANT = "Dominant"
RMSE = "RMSE"
ANGLE = "Angle"
UNCERTAINTY = "Uncertainty"
KINDS = (ABUNDANCES, COMPOSITE, DOMINANT, RMSE, ANGLE, UNCERTAINTY)
# The kinds that have a map for each material. The others have one in all.
FOR_EACH_MATERIAL = (ABUNDANCES, UNCERTAINTY)
# The kinds that have a legend of the materials, and no colour bar.
IN_MATERIALS_COLOURS = (COMPOSITE, DOMINANT)
# The titles of the other kinds' colour bars.
QUANTITIES = {
    ABUNDANCES: "Fraction",
    RMSE: "RMSE",
    ANGLE: "Angle to the fit (°)",
    UNCERTAINTY: "Standard deviation",
}
# Where these kinds are among the layers of `Maps.quality`.
_QUALITY_LAYERS = {RMSE: 1, ANGLE: 2}

# The stretches, by their names in the window. The automatic one gives only faint maps their own.
AUTOMATIC = "Automatic"
COMMON = "The same for all"
OWN = "Each map's own range"
STRETCHES = (AUTOMATIC, COMMON, OWN)

# The values below are judgements of what looks right. They change pictures, and no map's values.
# A map that never passes this share of the common scale is faint, and gets its own.
_FAINT_SHARE = 0.2
# A map under this share of the common scale counts as empty: stretching it would show rounding.
_EMPTY_SHARE = 1e-4
# The percentile of an error that tops its scale, so that a few outliers do not darken the rest.
_TOP_PERCENTILE = 99
# About how many values of each of the arrays of layers that percentile is taken from.
_SAMPLED_VALUES = 8000
# An image that is over this many times as long as it is wide is taken for a list of spectra.
_MOST_ELONGATION = 100
# The height over the width at which such a list is drawn.
LIST_ASPECT = 2


@dataclass(frozen=True)
class Style:
    """How the user wants maps to be coloured.

    stretch: one of `STRETCHES`.
    limits: the low and high end for all maps, in place of the stretch.
    """

    stretch: str = AUTOMATIC
    colour_map: str = "Viridis"
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Scale:
    """The colour scale of maps that are seen together.

    low, top: the values at its two ends.
    own: each map's top, or None where that is `top`.
    """

    low: float
    top: float
    own: tuple[float | None, ...]
    colour_map: str


@dataclass(frozen=True, eq=False)
class Picture:
    """A coloured map.

    rgba: lines x samples x 4, in bytes.
    colour: that of the swatch beside its title, if it has one.
    """

    title: str
    rgba: Array
    colour: str | None = None


def values_of(kind: str, result: Result, maps: Maps) -> Array:
    """What this kind of map shows, as layers x lines x samples. Unknown uncertainty is NaN."""
    if kind in _QUALITY_LAYERS:
        return maps.quality[_QUALITY_LAYERS[kind]][None]
    fractions = merged(maps.fractions, result.groups)
    if kind != UNCERTAINTY:
        return fractions
    is_known = result.is_calibrated and (result.classes is None or maps.variances is not None)
    return result.deviations(maps) if is_known else np.full_like(fractions, np.nan)


def scale_for(
    kind: str, values: Sequence[Array], style: Style, peaks: Array | None = None
) -> Scale:
    """The colour scale for one run, or for several that are seen together.

    values: the `values_of` each run.
    peaks: each material's largest fraction in the whole scene, if the values are only a part.
    """
    no_own_tops = (None,) * len(values[0])
    if style.limits is not None:
        return Scale(*style.limits, no_own_tops, style.colour_map)

    is_error = kind in QUANTITIES and kind != ABUNDANCES
    top = _top_of_errors(values) if is_error else 1.0
    if style.stretch == COMMON or len(values) > 1 or kind in IN_MATERIALS_COLOURS:
        return Scale(0.0, top, no_own_tops, style.colour_map)

    if peaks is None or kind != ABUNDANCES:
        peaks = np.fmax.reduce(values[0], axis=(1, 2), initial=0)
    lowest = _EMPTY_SHARE * top
    highest = np.inf if style.stretch == OWN else _FAINT_SHARE * top
    own_tops = tuple(_rounded_top(peak) if lowest < peak < highest else None for peak in peaks)
    return Scale(0.0, top, own_tops, style.colour_map)


def _top_of_errors(values: Sequence[Array]) -> float:
    samples = [layers.ravel()[:: 1 + layers.size // _SAMPLED_VALUES] for layers in values]
    sample = np.concatenate(samples)
    sample = sample[np.isfinite(sample)]
    return _rounded_top(np.percentile(sample, _TOP_PERCENTILE)) if len(sample) else 1.0


def _rounded_top(value: float) -> float:
    """The value to two digits, or 1 in place of 0, which could not top a scale."""
    return float(f"{value:.2g}") or 1.0


def titles_of(kind: str, result: Result, scale: Scale) -> list[str]:
    """The title of each map of this kind. One that has its own range begins with that."""
    titles = []
    for index, title in enumerate(_bare_titles(kind, result)):
        top = _own_top(scale, index)
        titles.append(title if top is None else f"0–{top:g}: {title}")
    return titles


def _bare_titles(kind: str, result: Result) -> list[str]:
    if kind in FOR_EACH_MATERIAL:
        prefix = "± " if kind == UNCERTAINTY else ""
        return [prefix + name for name in for_display(result.names)]
    if kind == DOMINANT:
        return ["Dominant material" if result.classes is None else "Dominant class"]
    return ["Angle to the fit" if kind == ANGLE else kind]


def _own_top(scale: Scale, index: int) -> float | None:
    return scale.own[index] if index < len(scale.own) else None


def picture_of(kind: str, result: Result, values: Array, scale: Scale, place: int) -> Array:
    """The RGBA of one map, from `values_of`. `place` is its index among the maps of its kind."""
    palette = [material.colour for material in result.materials]
    if kind == COMPOSITE:
        return colours.composite(values, palette)
    if kind == DOMINANT:
        return colours.dominant(values, palette)
    top = _own_top(scale, place) or scale.top
    return colours.colourise(values[place], scale.low, top, scale.colour_map)


def pictures_of(kind: str, result: Result, values: Array, scale: Scale) -> list[Picture]:
    """All the maps of this kind, from `values_of`, with their titles."""
    pictures = []
    for k, title in enumerate(titles_of(kind, result, scale)):
        colour = result.materials[k].colour if kind in FOR_EACH_MATERIAL else None
        pictures.append(Picture(title, picture_of(kind, result, values, scale, k), colour))
    return pictures


def is_list_of_spectra(lines: int, samples: int) -> bool:
    """Whether a cube is a list of spectra, which square pixels would draw too thin to see."""
    shorter = min(lines, samples)
    longer = max(lines, samples)
    return shorter == 1 or longer > _MOST_ELONGATION * shorter
