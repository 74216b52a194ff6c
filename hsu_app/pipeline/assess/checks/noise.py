"""Checks that the maps show the ground, and not noise."""

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.findings import (
    POOR,
    Finding,
    Findings,
    Limits,
    report_excess,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step

# `Measurements.noise_share`. Pure noise has 1, and a usable scene that is very noisy has 0.6.
_NOISE_SHARE = Limits(doubtful=0.8, poor=0.9)
# The standard deviation that noise gives a fraction. Real scenes have up to 0.04.
_NOISE_IN_FRACTIONS = Limits(doubtful=0.06, poor=0.15)
# Under this standard deviation of a fraction, noise is no fault whatever its share: uniform ground
# differs only by noise too.
_MAX_HARMLESS_NOISE = 0.02
# The share of the bands' coherence that the maps have lost. Sound maps lose under a quarter.
_LOST_COHERENCE = Limits(doubtful=0.5, poor=0.7)
# `Measurements.scene_coherence`, which is 0 for noise and near 1 for smooth ground. Under this, the
# pixels are a list and not a picture, and cannot show speckle.
_MIN_SCENE_COHERENCE = 0.2


def check_nothing_to_unmix(case: Case) -> Findings:
    """Reports a scene that holds only one material."""
    if case.is_learned_here and case.measured.suggested_rank == 1:
        yield Finding(
            POOR,
            "The maps show no materials. The pixels differ only by noise or brightness. Check "
            "that this is the right cube, and that its bands and its mask are right.",
            (Remedy(Step.EXCLUDE_BANDS), Remedy(Step.CHOOSE_AREA)),
        )


def check_noise(case: Case) -> Findings:
    """Reports a scene that is mostly noise, and fractions that noise moves far."""
    in_fractions = case.measured.noise_in_fractions
    if in_fractions is not None and in_fractions < _MAX_HARMLESS_NOISE:
        return
    yield from report_excess(
        _NOISE_SHARE,
        case.measured.noise_share,
        "The scene is very noisy. Nearly all that differs between its pixels is noise, and the "
        "maps show much of it. Leave out the noisiest bands with --exclude-bands, or average the "
        "pixels.",
        Remedy(Step.EXCLUDE_BANDS),
    )
    yield from report_excess(
        _NOISE_IN_FRACTIONS,
        in_fractions,
        "Noise alone moves a pixel's fractions by about {:.0%}. Trust only means over many "
        "pixels, or try fewer materials.",
        *case.fewer_materials,
    )


def check_speckle(case: Case) -> Findings:
    """Reports maps in which neighbouring pixels are much less alike than in the scene."""
    scene_coherence = case.measured.scene_coherence
    map_coherence = case.measured.map_coherence
    if scene_coherence is None or map_coherence is None:
        return
    if scene_coherence > _MIN_SCENE_COHERENCE:
        yield from report_excess(
            _LOST_COHERENCE,
            1 - map_coherence / scene_coherence,
            "The maps are speckled, though the scene is not. They follow noise or stripes more "
            "than the ground. Leave out noisy bands with --exclude-bands, or try fewer materials.",
            Remedy(Step.EXCLUDE_BANDS),
            *case.fewer_materials,
        )
