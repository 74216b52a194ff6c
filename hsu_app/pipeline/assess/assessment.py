"""The verdict on a result: the findings of all the checks, with the gravest first."""

from collections.abc import Callable
from dataclasses import dataclass

from hsu_app.pipeline.assess.case import Case
from hsu_app.pipeline.assess.checks import brightness, classes, cube, fit, materials, noise, origin
from hsu_app.pipeline.assess.findings import DOUBTFUL, GOOD, POOR, Finding, Findings
from hsu_app.pipeline.assess.remedies import Remedy, Step

__all__ = [
    "DOUBTFUL",
    "GOOD",
    "LEVEL_COLOURS",
    "POOR",
    "Assessment",
    "Case",
    "Finding",
    "assess",
    "findings_on",
    "library_warnings",
]

# Okabe and Ito's green, orange and vermilion. The word always stands beside the colour.
LEVEL_COLOURS = {GOOD: "#009e73", DOUBTFUL: "#e69f00", POOR: "#d55e00"}

# Findings of the same level are reported in this order.
_CHECKS: tuple[Callable[[Case], Findings], ...] = (
    origin.check_against_origin,
    cube.check_offset,
    cube.check_clear_share,
    noise.check_noise,
    noise.check_speckle,
    brightness.check_stray_black_ground,
    brightness.check_dark_ground_as_bright,
    brightness.check_overshoot,
    brightness.check_cloud,
    classes.check_few_examples,
    fit.check_misfit,
    brightness.check_brightness_spread,
    materials.check_rank,
    cube.check_scene_size,
    materials.check_purity,
    materials.check_alike_materials,
    materials.check_doubts,
    fit.check_unexplained_group,
    classes.check_unsure_classes,
    classes.check_one_class_everywhere,
    classes.check_confused_classes,
)
# Those that judge a library of classes, and not the scene.
_LIBRARY_CHECKS = (
    fit.check_misfit,
    classes.check_one_class_everywhere,
    classes.check_confused_classes,
)

_NOTHING_FOUND = (
    "No problem was found. The spectra fit the scene and can be told apart, and the maps are not "
    "speckled. To know how accurate they are, check them against the ground."
)
_ONLY_THE_MASK = (
    "The assessment holds only inside the mask or region. The other pixels are mapped too, and "
    "count in the cover; --clip leaves them out."
)


@dataclass(frozen=True)
class Assessment:
    """How far a result's maps can be trusted, as far as the scene itself can show.

    level: "good", "doubtful" or "poor".
    reasons: what was found, what it means for the maps, and what to try; the gravest first.
    """

    level: str
    reasons: tuple[str, ...]


def assess(case: Case) -> Assessment:
    """Judges a result. Its level is that of its gravest finding."""
    findings = findings_on(case)
    return Assessment(findings[0].level, tuple(finding.sentence for finding in findings))


def findings_on(case: Case) -> list[Finding]:
    """Runs the checks. There is always at least one finding, and the gravest comes first."""
    # If there is nothing but noise, whatever else is wrong follows from that.
    findings = list(noise.check_nothing_to_unmix(case))
    if not findings:
        for check in _CHECKS:
            findings.extend(check(case))
    findings.sort(key=lambda finding: finding.level != POOR)

    if not findings:
        findings.append(Finding(GOOD, _NOTHING_FOUND, (Remedy(Step.DRAW_PLOTS),)))
    if case.maps_beyond_mask:
        findings.append(Finding(GOOD, _ONLY_THE_MASK, (Remedy(Step.CLIP),)))
    return findings


def library_warnings(case: Case) -> list[str]:
    """What is wrong with a library of classes, whatever the scene's other faults."""
    return [finding.sentence for check in _LIBRARY_CHECKS for finding in check(case)]
