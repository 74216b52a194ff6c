"""Checks for ground and spectra that are far darker or brighter than the rest."""

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    Finding,
    Findings,
    Limits,
    report_excess,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step

# The standard deviation of the pixels' brightness. Ruined maps have had over 1, and sound ones
# under 0.45.
_BRIGHTNESS_SPREAD = Limits(doubtful=0.5, poor=0.9)
# The brightest spectrum's norm over the brightest pixel's. The default method has 0.5 to 0.9 on
# the real scenes, and MinVol with a λ of 0.0001 has 2 on Samson and Jasper, whose maps it ruins.
_OVERSHOOT = Limits(doubtful=1.3, poor=1.8)
# A relative error beyond the noise. Exact mixtures leave about none, and real ground leaves more.
_MAX_EXACT_MISFIT = 0.01
# The share of the pixels that are black and have no material. They are all mapped wrongly, and 5 %
# of them move a cover by five points.
_STRAY_BLACK_SHARE = Limits(doubtful=0.0, poor=0.05)
# The same for dark ground that has a shape. The default method leaves under 0.01 of the scenes in
# benchmarks/ground_truth.py so, and SPA a quarter or more of Samson and Jasper.
_DARK_AS_BRIGHT_SHARE = Limits(doubtful=0.02, poor=_STRAY_BLACK_SHARE.poor)


def check_brightness_spread(case: Case) -> Findings:
    """Reports brightness that varies more than slopes and shade explain."""
    yield from report_excess(
        _BRIGHTNESS_SPREAD,
        case.measured.brightness_spread,
        "Brightness varies by {:.0%}, more than slopes and shade usually do. A spectrum may be too "
        "dark or too bright, which skews every cover. Look for very bright or dark ground, such "
        "as cloud, glint or deep shadow, and leave it out with --mask and --clip.",
        Remedy(Step.CHOOSE_AREA),
    )


def check_stray_black_ground(case: Case) -> Findings:
    """Reports nearly black pixels that no material stands for."""
    if case.is_learned_here:
        advice = "Use the default method"
        remedies = [Remedy(Step.USE_DEFAULT_METHOD)]
    else:
        advice = "Add a spectrum of water"
        remedies = []
    yield from report_excess(
        _STRAY_BLACK_SHARE,
        case.measured.stray_black_share,
        "{:.1%} of the pixels are nearly black, and no material stands for them. They may be "
        "water or deep shadow, and are mapped as something else. "
        f"{advice}, or leave them out with --mask and --clip.",
        *remedies,
        Remedy(Step.CHOOSE_AREA),
    )


def check_dark_ground_as_bright(case: Case) -> Findings:
    """Reports dark ground that is mapped as a dim patch of some bright material."""
    if case.measured.stray_black_share:
        return  # `check_stray_black_ground` reports the same fault

    if not case.is_learned_here:
        advice = "Add a spectrum of that ground."
        remedy = Remedy(Step.SHOW_RESIDUAL)
    elif case.is_default_method:
        advice = f"Try --rank {case.rank + 1}."
        remedy = Remedy(Step.SET_RANK, case.rank + 1)
    else:
        advice = "Use the default method, which looks for dark materials too."
        remedy = Remedy(Step.USE_DEFAULT_METHOD)
    yield from report_excess(
        _DARK_AS_BRIGHT_SHARE,
        case.measured.dark_as_bright_share,
        "Dark ground, such as water, is mapped as a bright material. No spectrum stands for these "
        "{:.0%} of the pixels, so they add to the wrong cover. " + advice,
        remedy,
    )


def check_overshoot(case: Case) -> Findings:
    """Reports a learned spectrum that is much brighter than every pixel.

    Exact mixtures are exempt: unvarying materials can rightly be found beyond all of them.
    """
    # Too bright a spectrum also lowers the ambiguity, so that alone does not show a clean scene.
    is_exact = case.is_clean and case.measured.misfit < _MAX_EXACT_MISFIT
    if case.is_learned_here and not (is_exact or case.picks_pixels):
        yield from report_excess(
            _OVERSHOOT,
            case.measured.overshoot,
            "A material's spectrum is {:.1f} times as bright as any pixel. No ground here looks "
            "like that, so it gets too little cover and the dark materials too much. Unless you "
            "gave that spectrum, the settings are at fault, often by too low a λ. Use the default "
            "method and settings, or raise λ.",
            Remedy(Step.USE_DEFAULT_METHOD),
        )


def check_cloud(case: Case) -> Findings:
    """Reports pixels that look like cloud, and a learned material that is as white as cloud."""
    white = _white_material(case)
    has_cloud = case.measured.has_cloud
    is_white_without_cloud = white is not None and not has_cloud
    is_by_other_method = case.is_learned_here and not case.is_default_method

    if is_white_without_cloud and case.picks_pixels:
        yield Finding(
            DOUBTFUL,
            f"{white} is far brighter than the rest, and may be one odd pixel. This method picks "
            "the most extreme pixels, be they glints, roofs or cloud. Compare the maps with those "
            "of the default method.",
            (Remedy(Step.USE_DEFAULT_METHOD),),
        )
    elif is_white_without_cloud and is_by_other_method:
        yield Finding(
            DOUBTFUL,
            f"{white} is far brighter than the rest, perhaps through the settings. No pixels look "
            "like cloud, and too bright a spectrum gets too little cover. Try another λ, or "
            "compare the maps with those of the default method.",
            (Remedy(Step.USE_DEFAULT_METHOD),),
        )
    elif white is not None or has_cloud:
        subject = f"{white} is" if white else "Some pixels are"
        yield Finding(
            DOUBTFUL,
            f"{subject} far brighter than the rest, as cloud is. Ground under thin cloud or in its "
            "shadow is mapped wrongly, often as water. If it is cloud, leave it out with --mask "
            "and --clip.",
            (Remedy(Step.CHOOSE_AREA),),
        )


def _white_material(case: Case) -> str | None:
    """The name of a learned material that outshines the others for no known reason, if any."""
    if case.likeness is None or not case.is_learned or case.is_clean:
        return None
    if any(check_overshoot(case)):
        return None  # that explains it, and is reported already
    return case.likeness.white
