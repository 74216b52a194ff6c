"""Checks of the endmembers: their number, their purity, and how alike they are."""

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.doubts import COLLAPSED
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    POOR,
    Finding,
    Findings,
    Limits,
    report_excess,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step, merging
from hsu_app.pipeline.learn.decision import MANY_PURE
from hsu_app.pipeline.learn.rank import most_materials

# `Measurements.ambiguity`, in fractions. Samson, Jasper and Urban have under 0.2, and scenes of
# alike crops over 0.35.
_MAX_AMBIGUITY = 0.25
# A spectral angle. Materials that are further apart are not one kind of ground, and are not to be
# merged. Crops and kinds of roof are within it, and vegetation and roofs are over 20° apart.
_SAME_KIND_DEGREES = 13.0
# If all materials are that near, they are one material from this ambiguity up. Open water has 0.6
# to 0.9, and Cuprite's minerals have 0.5.
_ONE_KIND_AMBIGUITY = 0.6
# `Measurements.drift`, in fractions. The default method leaves under 0.03 where pixels are pure.
_DRIFT = Limits(doubtful=0.04)


def check_rank(case: Case) -> Findings:
    """Reports fewer materials than the scene holds, or too few bands to tell."""
    suggested = case.measured.suggested_rank
    bands = case.measured.bands
    if not case.is_learned_here or suggested is None:
        return

    if suggested > case.rank:
        yield Finding(
            DOUBTFUL,
            f"The scene seems to hold {suggested} materials, not {case.rank}. One map may show "
            f"two kinds of ground. Try --rank {suggested}.",
            (Remedy(Step.SET_RANK, suggested),),
        )
    elif case.rank == suggested and suggested == most_materials(bands) and not case.is_clean:
        yield Finding(
            DOUBTFUL,
            f"{bands} bands are too few to find more than {suggested} materials. If the scene "
            "holds more, one map shows two kinds of ground. Add bands if you have them.",
        )
    elif case.rank >= bands:
        yield Finding(
            DOUBTFUL,
            f"{bands} bands are too few to check {case.rank} materials. So many fit almost any "
            "pixel, right or wrong. Check the maps against what you know of the ground.",
            (Remedy(Step.DRAW_PLOTS),),
        )


def check_alike_materials(case: Case) -> Findings:
    """Reports materials that are so alike that the misfit could move fractions between them."""
    likeness = case.likeness
    if case.measured.ambiguity is None or likeness is None:
        return
    ambiguity = case.measured.ambiguity * likeness.merged_gain_ratio

    if likeness.widest_degrees < _SAME_KIND_DEGREES and ambiguity > _ONE_KIND_AMBIGUITY:
        yield Finding(
            POOR,
            "All the materials are much alike. This may be one kind of ground, and the maps only "
            "its variations. Unmix an area, or bands, in which materials differ.",
            (Remedy(Step.CHOOSE_AREA), Remedy(Step.EXCLUDE_BANDS)),
        )
    elif ambiguity > _MAX_AMBIGUITY:
        advice = "Fewer materials give surer maps."
        remedies = case.fewer_materials
        if likeness.closest_degrees < _SAME_KIND_DEGREES:
            first, second = likeness.closest
            advice = (
                f"{first} and {second} are the closest. If they are one kind of ground, merge "
                "them, or add their maps together: the sum is surer than either."
            )
            remedies = (merging(first, second),)
        yield Finding(
            DOUBTFUL,
            f"Some materials are so alike that their maps can be mixed up. {advice}",
            remedies,
        )


def check_purity(case: Case) -> Findings:
    """Reports too few pure pixels, or spectra that are not those of the purest ones.

    Materials that vary can be placed only by their pure pixels. A clean scene needs none.
    """
    if case.is_clean:
        return

    pure_share = case.measured.pure_share
    if pure_share < MANY_PURE and case.has_classes:
        yield Finding(
            DOUBTFUL,
            f"Only {pure_share:.0%} of the pixels are nearly pure. The classes are seldom seen "
            "alone, so their fractions may be biased. Check the fractions against the ground.",
            (Remedy(Step.DRAW_PLOTS),),
        )
    elif pure_share < MANY_PURE and case.is_learned:
        yield Finding(
            DOUBTFUL,
            f"Only {pure_share:.0%} of the pixels are nearly pure. The materials may "
            "be mixtures themselves, so trust where each lies more than how much of it there is. "
            "To report cover, map --classes from a library or from examples in the scene.",
            (Remedy(Step.MAP_CLASSES),),
        )
    elif case.is_learned_here:
        yield from report_excess(
            _DRIFT,
            case.measured.drift,
            "Pure ground may be mapped as a mixture. The materials' spectra are not those of "
            "their purest pixels. If you chose the method, λ or δ, compare the maps with the "
            "default ones.",
            Remedy(Step.USE_DEFAULT_METHOD),
        )


def check_doubts(case: Case) -> Findings:
    """Reports each material that is collapsed, nearly a duplicate, or unstable."""
    for doubt in case.doubts:
        if doubt.flag == COLLAPSED and not case.is_learned:
            continue  # that a given spectrum is absent from the scene is no fault of the result
        merge = (merging(doubt.twin, doubt.name),) if doubt.twin else ()
        yield Finding(DOUBTFUL, doubt.sentence, (*merge, *case.fewer_materials))
