"""A search's views as pictures, for the window, the figures and the quicklooks alike."""

from collections.abc import Sequence

import numpy as np

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.materials import Material
from hsu_app.pipeline.searches.findings import View
from hsu_app.results.layers import Picture, Scale, Style

# Under a map of classes, the scene is grey and keeps this much of its light, so as not to compete.
# A judgement of what looks right.
_BACKDROP_LIGHT = 0.45


def scale_of(views: Sequence[View], style: Style) -> Scale:
    """The colour scale of the first view of values. One that differs has its own in its title."""
    limits = [view.limits for view in views if not view.legend]
    # Only the tops that differ are listed, which is enough to tell that some do.
    own_tops = tuple(top for low, top in limits if (low, top) != limits[0])
    low, top = style.limits or limits[0]
    return Scale(low, top, own_tops, style.colour_map)


def _limits_of(view: View, views: Sequence[View], style: Style) -> tuple[float, float]:
    """The ends of a view's scale. The style's limits hold only for views on the common one."""
    is_like_first = view.limits == next(each.limits for each in views if not each.legend)
    return style.limits if style.limits and is_like_first else view.limits


def title_of(view: View, views: Sequence[View], style: Style) -> str:
    """A view's title, with its range if that is not the one that the `views` have in common."""
    scale = scale_of(views, style)
    low, top = _limits_of(view, views, style)
    is_on_scale = view.legend or (low, top) == (scale.low, scale.top)
    return view.title if is_on_scale else _with_scale(view.title, low, top)


def _with_scale(title: str, low: float, top: float) -> str:
    """The title with the range after its quantity, and before any name, which may be cut off."""
    quantity, colon, name = title.partition(":")
    return f"{quantity} ({low:g}–{top:g}){colon}{name}"


def picture_of(
    view: View, views: Sequence[View], layers: Array, scene: Array, style: Style
) -> Picture:
    """Colours one of the `views`. A map of classes lies over the scene in grey.

    layers: the search's, as layers x lines x samples.
    scene: RGBA of the same pixels.
    """
    values = view.of(layers)
    if view.legend:
        rgba = _backdrop(scene)
        is_shown = np.isfinite(values)
        palette = colours.rgb([tag.colour for tag in view.legend])
        rgba[is_shown, :3] = palette[values[is_shown].astype(int)]
        rgba[is_shown, 3] = 255
    else:
        rgba = colours.colourise(values, *_limits_of(view, views, style), style.colour_map)
    return Picture(title_of(view, views, style), rgba, view.colour)


def legend_of(views: Sequence[View]) -> list[Material]:
    """The entries of all the views' legends, each once."""
    tags = dict.fromkeys(tag for view in views for tag in view.legend)
    return [Material(tag.name, tag.colour, ()) for tag in tags]


def _backdrop(scene: Array) -> Array:
    grey = scene.copy()
    grey[..., :3] = _BACKDROP_LIGHT * scene[..., :3].mean(axis=2, keepdims=True)
    return grey
