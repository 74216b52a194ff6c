"""Checks of the cube itself: its offset, its cloud cover and its size."""

from hsu_app.core.flags import MIN_CLEAR_SHARE
from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    Finding,
    Findings,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.pipeline.learn.rank import MIN_PIXELS_TO_COUNT


def check_offset(case: Case) -> Findings:
    """Reports values that seem to have been read with a wrong offset."""
    if case.seems_offset:
        yield Finding(
            DOUBTFUL,
            "The cube's values seem to have a wrong offset. That looks like a grey material in "
            "every pixel, and skews the fractions. Check --offset; the warning about it says "
            "more.",
            (Remedy(Step.CHANGE_READING),),
        )


def check_clear_share(case: Case) -> Findings:
    """Reports a scene that its product flags as mostly cloud."""
    if case.clear_share < MIN_CLEAR_SHARE:
        yield Finding(
            DOUBTFUL,
            f"Only {case.clear_share:.0%} of the scene is clear. The cover describes only the "
            "gaps in the cloud, where haze is likely. Use another date if there is one.",
        )


def check_scene_size(case: Case) -> Findings:
    """Reports materials that were learned from too few pixels."""
    if case.is_learned_here and case.measured.pixels < MIN_PIXELS_TO_COUNT:
        yield Finding(
            DOUBTFUL,
            f"The materials were learned from only {case.measured.pixels} pixels. Learn them from "
            "a larger area if you can.",
            (Remedy(Step.CHOOSE_AREA),),
        )
