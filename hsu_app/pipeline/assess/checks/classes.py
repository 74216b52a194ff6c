"""Checks of a result that maps the classes of a library."""

from hsu_app.core.materials import listed
from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    Finding,
    Findings,
    Limits,
    report_excess,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step, merging

# The share of the pixels that MESMA gives no fractions. It leaves out a few percent even with a
# right library.
_UNMODELLED_SHARE = Limits(doubtful=0.1, poor=0.4)
# The share of the pixels in which one class is the largest. Laboratory minerals as classes give
# 99 % of Cuprite to whichever of them is the most featureless.
_COMMONEST_CLASS_SHARE = Limits(doubtful=0.97)
# The standard deviation that the regression gives its own fractions. It is about as large as their
# true mean error.
_DEVIATION = Limits(doubtful=0.11, poor=0.25)
# Picked pixels that a class needs. On Salinas's fields, the worst of five draws has an error of
# 0.15 in its fractions with one pixel of each class, 0.10 with two and 0.07 with five.
_FEWEST_EXAMPLES = 5
# Picked pixels that the advice calls better. That error is 0.03 with so many.
_AMPLE_EXAMPLES = 15


def check_few_examples(case: Case) -> Findings:
    """Reports classes that have nothing but a few picked pixels."""
    few = [name for name, count in case.picked_counts.items() if count < _FEWEST_EXAMPLES]
    if few:
        yield Finding(
            DOUBTFUL,
            f"Too few pixels were picked for {listed(few)}. They cannot show how a "
            "class varies, so its other ground may be mapped wrongly. Pick at least "
            f"{_FEWEST_EXAMPLES} for each class, in different places; {_AMPLE_EXAMPLES} is better.",
            (Remedy(Step.PICK_EXAMPLES),),
        )


def check_unsure_classes(case: Case) -> Findings:
    """Reports fractions with large deviations, and many pixels that MESMA cannot model."""
    yield from report_excess(
        _DEVIATION,
        case.measured.deviation,
        "A pixel's fractions are unsure by about {:.0%}. The classes' spectra overlap. Merge the "
        "classes that are alike, or trust only means over many pixels.",
    )
    yield from report_excess(
        _UNMODELLED_SHARE,
        case.measured.unmodelled_share,
        "MESMA has no fractions for about {:.0%} of the pixels. The cover leaves them out. Add "
        "spectra, or use the default class method.",
        Remedy(Step.USE_DEFAULT_CLASS_METHOD),
    )


def check_one_class_everywhere(case: Case) -> Findings:
    """Reports a class that is the largest in nearly every pixel."""
    yield from report_excess(
        _COMMONEST_CLASS_SHARE,
        case.measured.commonest_class_share,
        "One class is the largest in {:.0%} of the pixels. Unless the ground is that uniform, the "
        "classes' spectra are unlike the scene's. Map laboratory minerals with --minerals; for "
        "other classes, pick examples in the scene.",
        Remedy(Step.MAP_MINERALS),
        Remedy(Step.PICK_EXAMPLES),
    )


def check_confused_classes(case: Case) -> Findings:
    """Reports each class whose own spectra are largely mapped as another."""
    for confusion in case.measured.confusions:
        name = case.names[confusion.class_index]
        other = case.names[confusion.other_index]
        yield Finding(
            DOUBTFUL,
            f"{name} is hard to tell from {other}. Even its own spectra are mapped as "
            f"{confusion.share:.0%} {other}. Merge the two, or report their sum.",
            (merging(other, name),),
        )
