"""Checks of how much of the scene the spectra leave unexplained."""

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.findings import (
    DOUBTFUL,
    Finding,
    Findings,
    Limits,
    report_excess,
)
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.pipeline.learn.rank import unexplained_note

# `Measurements.misfit`: a relative error beyond the noise. Enough materials leave up to 0.07 of a
# town.
MISFIT = Limits(doubtful=0.08, poor=0.15)
# The same for a library, whose many spectra fit more closely: most right ones leave under 0.04.
_LIBRARY_MISFIT = Limits(doubtful=0.045, poor=0.12)
# The share of the pixels in a group that fits badly. A smaller group moves no cover, and is only a
# warning.
_MAX_UNEXPLAINED_SHARE = 0.003


def check_misfit(case: Case) -> Findings:
    """Reports materials or classes that leave much more than the noise unexplained."""
    if case.has_classes:
        return _check_library_misfit(case.measured.misfit)
    return _check_endmember_misfit(case.measured.misfit, case.is_learned)


def _check_library_misfit(misfit: float) -> Findings:
    how = "poorly" if misfit > _LIBRARY_MISFIT.poor else "only roughly"
    yield from report_excess(
        _LIBRARY_MISFIT,
        misfit,
        f"The classes' spectra fit the cube {how}. Even their best mixtures leave an error of "
        "{:.0%}. Check that no class is missing, and that the spectra and the cube are both "
        "reflectance or both radiance. Examples picked in the scene fit best.",
        Remedy(Step.PICK_EXAMPLES),
        Remedy(Step.SHOW_RESIDUAL),
    )


def _check_endmember_misfit(misfit: float, is_learned: bool) -> Findings:
    if is_learned:
        advice = "Look at the RMSE map: a patch that stands out may be a missing material."
    else:
        advice = (
            "Check that none is missing, and that the spectra and the cube are both reflectance "
            "or both radiance."
        )
    template = "The materials leave {:.0%} of the signal unexplained. That is more than noise. "
    yield from report_excess(MISFIT, misfit, template + advice, Remedy(Step.SHOW_RESIDUAL))


def check_unexplained_group(case: Case) -> Findings:
    """Reports a group of alike pixels that the suggested number of materials fits badly."""
    share = case.measured.unexplained_share
    if share > _MAX_UNEXPLAINED_SHARE and case.rank == case.measured.suggested_rank:
        yield Finding(DOUBTFUL, unexplained_note(share), (Remedy(Step.LIST_UNEXPLAINED),))
