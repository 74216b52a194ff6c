"""Checks that an applied result suits this cube as it did the one it was learned from."""

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.checks.fit import MISFIT
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    POOR,
    Finding,
    Findings,
)
from hsu_app.pipeline.assess.measuring import Origin
from hsu_app.pipeline.assess.remedies import Remedy, Step

# A relative error beyond the noise. An applied result that leaves less always fits. It was chosen
# on the `applying` benchmark.
_MAX_HARMLESS_MISFIT = 0.03
# Its misfit here over that on its own cube. In the same benchmark, the other half of a scene has
# 1.5 in the median, and Jasper's lake has 1.75 if it was not learned from.
_MAX_MISFIT_GROWTH = 1.7
# A ratio of the two cubes' brightness, either way. In that benchmark, the ground alone makes one
# cube up to 2.5 times as bright as another.
_MAX_BRIGHTNESS_RATIO = 3.0
# A difference in `Measurements.floor`. Nearly every scene has something dark in some band, so other
# ground changes it little. Sentinel-2's offset of 0.1 raises it by about 0.4.
_MAX_FLOOR_CHANGE = 0.2


def check_against_origin(case: Case) -> Findings:
    """Reports a worse fit, another darkest ground, or another brightness than at the origin."""
    if case.origin is not None:
        yield from _compare_misfits(case.measured.misfit, case.origin)
        yield from _compare_floors(case.measured.floor, case.origin)
        yield from _compare_brightness(case.origin)


def _compare_misfits(misfit: float, origin: Origin) -> Findings:
    limit = max(_MAX_HARMLESS_MISFIT, _MAX_MISFIT_GROWTH * (origin.misfit or 0))
    if misfit > limit:
        there = "" if origin.misfit is None else f", against {origin.misfit:.1%} there"
        yield Finding(
            POOR if misfit > MISFIT.poor else DOUBTFUL,
            f"The applied result does not fit this cube. What was learned from {origin.name} "
            f"leaves {misfit:.1%} of it unexplained{there}. It has other ground, season or "
            "processing, so the maps may be wrong. Unmix it afresh, and compare the spectra.",
            (Remedy(Step.SHOW_RESIDUAL),),
        )


def _compare_floors(floor: float | None, origin: Origin) -> Findings:
    if floor is None or origin.floor is None:
        return
    if abs(floor - origin.floor) > _MAX_FLOOR_CHANGE:
        direction = "brighter" if floor > origin.floor else "darker"
        yield Finding(
            DOUBTFUL,
            f"This cube's darkest ground is much {direction} than that of {origin.name}. Unless "
            "its ground is that different, one of the two has haze or an offset, and their maps "
            "cannot be compared. Check the --offset of each.",
            (Remedy(Step.CHANGE_READING),),
        )


def _compare_brightness(origin: Origin) -> Findings:
    if not 1 / _MAX_BRIGHTNESS_RATIO < origin.brightness < _MAX_BRIGHTNESS_RATIO:
        yield Finding(
            DOUBTFUL,
            f"This cube is {origin.brightness:.2g} times as bright as {origin.name}. Unless its "
            "ground is that different, it is in other units or under haze, and dark ground is "
            "mapped wrongly. Check its --scale and --offset.",
            (Remedy(Step.CHANGE_READING),),
        )
