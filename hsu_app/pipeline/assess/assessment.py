"""The verdict on a result: each check reads one figure, and says what it means and what to try.

The limits were chosen on the results that docs/benchmarks.md calls tuned on, so that those with an
error above 0.1 in their fractions are not called good.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hsu_app.core.flags import LEAST_CLEAR_SHARE
from hsu_app.core.materials import listed
from hsu_app.pipeline.assess.doubts import Doubt
from hsu_app.pipeline.assess.likeness import Likeness
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.assess.remedies import Remedy, Step, fewer_materials, merging
from hsu_app.pipeline.learn.decision import MANY_PURE
from hsu_app.pipeline.learn.rank import FEWEST_PIXELS, most_materials, unexplained_note

GOOD = "good"
DOUBTFUL = "doubtful"
POOR = "poor"
# Okabe and Ito's green, orange and vermilion. The word always stands beside the colour.
LEVEL_COLOURS = {GOOD: "#009e73", DOUBTFUL: "#e69f00", POOR: "#d55e00"}


class _Limits(NamedTuple):
    """A figure above these makes a result doubtful, and poor."""

    doubtful: float
    poor: float = float("inf")


# Pure noise has 1, and a usable scene that is very noisy has 0.6.
_NOISE_SHARE = _Limits(0.8, 0.9)
# Standard deviations of a fraction. Real scenes have up to 0.04.
_NOISE_IN_FRACTIONS = _Limits(0.06, 0.15)
# Under this, noise is no fault whatever its share: uniform ground differs only by noise too.
_HARMLESS_NOISE = 0.02
# The share of the bands' coherence that the maps have lost. Sound maps lose under a quarter.
_SPECKLE = _Limits(0.5, 0.7)
# Under this coherence the pixels are a list and not a picture, and cannot show speckle.
_LEAST_SCENE_COHERENCE = 0.2
# Relative errors beyond the noise. Enough materials leave up to 0.07 of a town.
_MISFIT = _Limits(0.08, 0.15)
# The same for a library, whose many spectra fit more closely: most right ones leave under 0.04.
_LIBRARY_MISFIT = _Limits(0.045, 0.12)
# Standard deviations of the brightness. Ruined maps have had over 1, and sound ones under 0.45.
_BRIGHTNESS_SPREAD = _Limits(0.5, 0.9)
# The brightest spectrum's norm over the brightest pixel's. The default method has 0.5 to 0.9 on
# the real scenes, and MinVol with a λ of 0.0001 has 2 on Samson and Jasper, whose maps it ruins.
_OVERSHOOT = _Limits(1.3, 1.8)
# A relative error beyond the noise. Exact mixtures leave about none, and real ground leaves more.
_EXACT_MISFIT = 0.01
# Shares of the pixels. Stray black ones are all wrong, and 5 % of them move a cover by five points.
_STRAY_BLACK = _Limits(0.0, 0.05)
# The same for dark ground that has a shape. The default method leaves under 0.01 of the scenes in
# benchmarks/ground_truth.py so, and SPA a quarter or more of Samson and Jasper.
_DARK_AS_BRIGHT = _Limits(0.02, _STRAY_BLACK.poor)
# MESMA leaves out a few percent even with a right library.
_UNMODELLED = _Limits(0.1, 0.4)
# Laboratory minerals as classes give one of them 99 % of Cuprite, whichever is the most
# featureless.
_ONE_CLASS = _Limits(0.97)
# A smaller group that fits badly moves no cover, and is only a warning.
_UNEXPLAINED_SHARE = 0.003
# In fractions. Samson, Jasper and Urban have under 0.2, and scenes of alike crops over 0.35.
_AMBIGUITY = _Limits(0.25)
# Materials that are further apart than this are not one kind of ground, and are not to be merged.
# Crops and kinds of roof are within it, and vegetation and roofs are over 20° apart.
_SAME_KIND_DEGREES = 13.0
# If all are that near, they are one material from this ambiguity. Open water has 0.6 to 0.9, and
# Cuprite's minerals have 0.5.
_ONE_KIND_AMBIGUITY = 0.6
# Under this ambiguity, materials do not vary, and so can be found without pure pixels.
_CLEAN_AMBIGUITY = 0.03
# In fractions. The default method leaves under 0.03 where pixels are pure.
_DRIFT = _Limits(0.04)
# In fractions: the regression's own estimate, which is about as large as its true mean error.
_DEVIATION = _Limits(0.11, 0.25)
# Picked pixels in a class. On Salinas's fields, the worst of five draws has an error of 0.15 in its
# fractions with one pixel of each class, 0.10 with two, 0.07 with five and 0.03 with fifteen.
_FEWEST_EXAMPLES = 5
_AMPLE_EXAMPLES = 15
# An applied result does not fit if it leaves this relative error, and so many times what it left of
# its own cube. Both were chosen on the `applying` benchmark: the other half of a scene leaves 1.5
# times as much in the median, and Jasper's lake leaves 1.75 if it was not learned from.
_APPLIED_MISFIT = 0.03
_MISFIT_GROWTH = 1.7
# There, the ground alone makes one cube up to 2.5 times as bright as another.
_BRIGHTNESS_CHANGE = 3.0
# Of `Measurements.floor`. Nearly every scene has something dark in some band, so other ground
# changes it little. Sentinel-2's offset of 0.1 raises it by about 0.4.
_FLOOR_CHANGE = 0.2


@dataclass(frozen=True)
class Assessment:
    """How far a result's maps can be trusted, as far as the scene itself can show.

    level: "good", "doubtful" or "poor".
    reasons: what was found, what it means for the maps, and what to try; the gravest first.
    """

    level: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Case:
    """What is assessed.

    names: of the components, of which there are `rank`.
    is_learned: whether any spectrum came from this scene or its batch, and not from the user.
    is_learned_here: whether any was learned in making this very result.
    doubts: about single materials.
    maps_beyond_mask: whether pixels are mapped that were neither learned from nor measured.
    seems_offset: whether the values' offset is in doubt.
    origin: where they were learned, if the result was applied to this cube.
    clear_share: of the pixels with data, those that the product does not flag.
    is_default_method: whether that is the method, with whatever settings.
    picks_pixels: whether the method takes the most extreme pixels for the materials.
    picked_counts: how many pixels were picked, for each class that has no other spectra.
    """

    measured: Measurements
    names: Sequence[str]
    has_classes: bool
    is_learned: bool
    is_learned_here: bool
    doubts: Sequence[Doubt] = ()
    likeness: Likeness | None = None
    maps_beyond_mask: bool = False
    seems_offset: bool = False
    clear_share: float = 1.0
    origin: Origin | None = None
    is_default_method: bool = False
    picks_pixels: bool = False
    picked_counts: Mapping[str, int] = field(default_factory=dict)

    @property
    def is_clean(self) -> bool:
        """Whether unvarying materials and noise explain the scene."""
        return self.measured.ambiguity is not None and self.measured.ambiguity < _CLEAN_AMBIGUITY

    @property
    def rank(self) -> int:
        return len(self.names)


class Finding(NamedTuple):
    level: str
    sentence: str
    remedies: tuple[Remedy, ...] = ()


Findings = Iterator[Finding]


def assess(case: Case) -> Assessment:
    findings = findings_on(case)
    return Assessment(findings[0].level, tuple(finding.sentence for finding in findings))


def findings_on(case: Case) -> list[Finding]:
    """At least one, and the gravest first."""
    # If there is nothing but noise, whatever else is wrong follows from that.
    findings = list(_nothing_to_unmix(case)) or [each for check in _CHECKS for each in check(case)]
    findings.sort(key=lambda finding: finding.level != POOR)
    findings = findings or [Finding(GOOD, _NOTHING_FOUND, (Remedy(Step.DRAW_PLOTS),))]
    if case.maps_beyond_mask:
        findings.append(Finding(GOOD, _ONLY_THE_MASK, (Remedy(Step.CLIP),)))
    return findings


def library_warnings(case: Case) -> list[str]:
    """What is wrong with a library of classes, whatever the scene's other faults."""
    checks = _misfit, _one_class_everywhere, _confused_classes
    return [finding.sentence for check in checks for finding in check(case)]


_NOTHING_FOUND = (
    "No problem was found. The spectra fit the scene and can be told apart, and the maps are not "
    "speckled. To know how accurate they are, check them against the ground."
)
_ONLY_THE_MASK = (
    "The assessment holds only inside the mask or region. The other pixels are mapped too, and "
    "count in the cover; --clip leaves them out."
)


def _above(limits: _Limits, figure: float | None, sentence: str, *remedies: Remedy) -> Findings:
    """The sentence is formatted with the figure."""
    if figure is not None and figure > limits.doubtful:
        level = POOR if figure > limits.poor else DOUBTFUL
        yield Finding(level, sentence.format(figure), remedies)


def _fewer(case: Case) -> tuple[Remedy, ...]:
    return fewer_materials(case.rank) if case.is_learned_here else ()


def _nothing_to_unmix(case: Case) -> Findings:
    if case.is_learned_here and case.measured.suggested_rank == 1:
        yield Finding(
            POOR,
            "The maps show no materials. The pixels differ only by noise or brightness. Check "
            "that this is the right cube, and that its bands and its mask are right.",
            (
                Remedy(Step.EXCLUDE_BANDS),
                Remedy(Step.CHOOSE_AREA),
            ),
        )


def _noise(case: Case) -> Findings:
    in_fractions = case.measured.noise_in_fractions
    if in_fractions is not None and in_fractions < _HARMLESS_NOISE:
        return
    yield from _above(
        _NOISE_SHARE,
        case.measured.noise_share,
        "The scene is very noisy. Nearly all that differs between its pixels is noise, and the "
        "maps show much of it. Leave out the noisiest bands with --exclude-bands, or average the "
        "pixels.",
        Remedy(Step.EXCLUDE_BANDS),
    )
    yield from _above(
        _NOISE_IN_FRACTIONS,
        in_fractions,
        "Noise alone moves a pixel's fractions by about {:.0%}. Trust only means over many "
        "pixels, or try fewer materials.",
        *_fewer(case),
    )


def _speckle(case: Case) -> Findings:
    of_scene = case.measured.scene_coherence
    of_maps = case.measured.map_coherence
    if of_scene is not None and of_maps is not None and of_scene > _LEAST_SCENE_COHERENCE:
        yield from _above(
            _SPECKLE,
            1 - of_maps / of_scene,
            "The maps are speckled, though the scene is not. They follow noise or stripes more "
            "than the ground. Leave out noisy bands with --exclude-bands, or try fewer materials.",
            Remedy(Step.EXCLUDE_BANDS),
            *_fewer(case),
        )


def _misfit(case: Case) -> Findings:
    misfit = case.measured.misfit
    if case.has_classes:
        how = "poorly" if misfit > _LIBRARY_MISFIT.poor else "only roughly"
        yield from _above(
            _LIBRARY_MISFIT,
            misfit,
            f"The classes' spectra fit the cube {how}. Even their best mixtures leave an error of "
            "{:.0%}. Check that no class is missing, and that the spectra and the cube are both "
            "reflectance or both radiance. Examples picked in the scene fit best.",
            Remedy(Step.PICK_EXAMPLES),
            Remedy(Step.SHOW_RESIDUAL),
        )
        return
    advice = "Look at the RMSE map: a patch that stands out may be a missing material."
    if not case.is_learned:
        advice = (
            "Check that none is missing, and that the spectra and the cube are both reflectance "
            "or both radiance."
        )
    sentence = "The materials leave {:.0%} of the signal unexplained. That is more than noise. "
    yield from _above(_MISFIT, misfit, sentence + advice, Remedy(Step.SHOW_RESIDUAL))


def _wild_brightness(case: Case) -> Findings:
    yield from _above(
        _BRIGHTNESS_SPREAD,
        case.measured.brightness_spread,
        "Brightness varies by {:.0%}, more than slopes and shade usually do. A spectrum may be too "
        "dark or too bright, which skews every cover. Look for very bright or dark ground, such "
        "as cloud, glint or deep shadow, and leave it out with --mask and --clip.",
        Remedy(Step.CHOOSE_AREA),
    )


def _stray_black_ground(case: Case) -> Findings:
    advice = "Use the default method" if case.is_learned_here else "Add a spectrum of water"
    remedies = [Remedy(Step.USE_DEFAULT_METHOD)] if case.is_learned_here else []
    yield from _above(
        _STRAY_BLACK,
        case.measured.stray_black_share,
        "{:.1%} of the pixels are nearly black, and no material stands for them. They may be "
        "water or deep shadow, and are mapped as something else. "
        f"{advice}, or leave them out with --mask and --clip.",
        *remedies,
        Remedy(Step.CHOOSE_AREA),
    )


def _dark_ground_as_bright(case: Case) -> Findings:
    if case.measured.stray_black_share:  # the same fault, which has been told
        return
    if not case.is_learned_here:
        advice = "Add a spectrum of that ground."
        remedy = Remedy(Step.SHOW_RESIDUAL)
    elif case.is_default_method:
        advice = f"Try --rank {case.rank + 1}."
        remedy = Remedy(Step.SET_RANK, case.rank + 1)
    else:
        advice = "Use the default method, which looks for dark materials too."
        remedy = Remedy(Step.USE_DEFAULT_METHOD)
    yield from _above(
        _DARK_AS_BRIGHT,
        case.measured.dark_as_bright_share,
        "Dark ground, such as water, is mapped as a bright material. No spectrum stands for these "
        "{:.0%} of the pixels, so they add to the wrong cover. " + advice,
        remedy,
    )


def _overshoot(case: Case) -> Findings:
    """Unvarying materials can rightly be found beyond all their mixtures."""
    # Too bright a spectrum also lowers the ambiguity, so that alone does not show a clean scene.
    is_exact = case.is_clean and case.measured.misfit < _EXACT_MISFIT
    if case.is_learned_here and not (is_exact or case.picks_pixels):
        yield from _above(
            _OVERSHOOT,
            case.measured.overshoot,
            "A material's spectrum is {:.1f} times as bright as any pixel. No ground here looks "
            "like that, so it gets too little cover and the dark materials too much. Unless you "
            "gave that spectrum, the settings are at fault, often by too low a λ. Use the default "
            "method and settings, or raise λ.",
            Remedy(Step.USE_DEFAULT_METHOD),
        )


def _cloud(case: Case) -> Findings:
    white = case.likeness.white if case.likeness and case.is_learned and not case.is_clean else None
    if any(_overshoot(case)):  # which is why it outshines the others, and has been told
        white = None
    is_by_other_method = case.is_learned_here and not case.is_default_method
    if white is not None and case.picks_pixels and not case.measured.has_cloud:
        yield Finding(
            DOUBTFUL,
            f"{white} is far brighter than the rest, and may be one odd pixel. This method picks "
            "the most extreme pixels, be they glints, roofs or cloud. Compare the maps with those "
            "of the default method.",
            (Remedy(Step.USE_DEFAULT_METHOD),),
        )
    elif white is not None and is_by_other_method and not case.measured.has_cloud:
        yield Finding(
            DOUBTFUL,
            f"{white} is far brighter than the rest, perhaps through the settings. No pixels look "
            "like cloud, and too bright a spectrum gets too little cover. Try another λ, or "
            "compare the maps with those of the default method.",
            (Remedy(Step.USE_DEFAULT_METHOD),),
        )
    elif white is not None or case.measured.has_cloud:
        subject = f"{white} is" if white else "Some pixels are"
        yield Finding(
            DOUBTFUL,
            f"{subject} far brighter than the rest, as cloud is. Ground under thin cloud or in its "
            "shadow is mapped wrongly, often as water. If it is cloud, leave it out with --mask "
            "and --clip.",
            (Remedy(Step.CHOOSE_AREA),),
        )


def _lost_materials(case: Case) -> Findings:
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
    elif case.rank == suggested == most_materials(bands) and not case.is_clean:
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


def _unexplained_group(case: Case) -> Findings:
    share = case.measured.unexplained_share
    if share > _UNEXPLAINED_SHARE and case.rank == case.measured.suggested_rank:
        yield Finding(DOUBTFUL, unexplained_note(share), (Remedy(Step.LIST_UNEXPLAINED),))


def _small_scene(case: Case) -> Findings:
    if case.is_learned_here and case.measured.pixels < FEWEST_PIXELS:
        yield Finding(
            DOUBTFUL,
            f"The materials were learned from only {case.measured.pixels} pixels. Learn them from "
            "a larger area if you can.",
            (Remedy(Step.CHOOSE_AREA),),
        )


def _alike_materials(case: Case) -> Findings:
    likeness = case.likeness
    if case.measured.ambiguity is None or likeness is None:
        return
    ambiguity = case.measured.ambiguity * likeness.left_by_merges
    if likeness.widest_degrees < _SAME_KIND_DEGREES and ambiguity > _ONE_KIND_AMBIGUITY:
        yield Finding(
            POOR,
            "All the materials are much alike. This may be one kind of ground, and the maps only "
            "its variations. Unmix an area, or bands, in which materials differ.",
            (
                Remedy(Step.CHOOSE_AREA),
                Remedy(Step.EXCLUDE_BANDS),
            ),
        )
    elif ambiguity > _AMBIGUITY.doubtful:
        advice = "Fewer materials give surer maps."
        remedies = _fewer(case)
        if likeness.closest_degrees < _SAME_KIND_DEGREES:
            advice = (
                "{} and {} are the closest. If they are one kind of ground, merge them, or add "
                "their maps together: the sum is surer than either."
            ).format(*likeness.closest)
            remedies = (merging(*likeness.closest),)
        yield Finding(
            DOUBTFUL,
            f"Some materials are so alike that their maps can be mixed up. {advice}",
            remedies,
        )


def _unseen_materials(case: Case) -> Findings:
    """Materials that vary can be placed only by their pure pixels."""
    pure_share = case.measured.pure_share
    if case.is_clean:
        return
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
        yield from _above(
            _DRIFT,
            case.measured.drift,
            "Pure ground may be mapped as a mixture. The materials' spectra are not those of "
            "their purest pixels. If you chose the method, λ or δ, compare the maps with the "
            "default ones.",
            Remedy(Step.USE_DEFAULT_METHOD),
        )


def _doubted_materials(case: Case) -> Findings:
    # That a given spectrum is absent from the scene is a finding, and no fault.
    for doubt in case.doubts:
        if case.is_learned or doubt.flag != "collapsed":
            merge = (merging(doubt.twin, doubt.name),) if doubt.twin else ()
            yield Finding(DOUBTFUL, doubt.sentence, (*merge, *_fewer(case)))


def _few_examples(case: Case) -> Findings:
    few = [name for name, count in case.picked_counts.items() if count < _FEWEST_EXAMPLES]
    if few:
        yield Finding(
            DOUBTFUL,
            f"Too few pixels were picked for {listed(few)}. They cannot show how a "
            "class varies, so its other ground may be mapped wrongly. Pick at least "
            f"{_FEWEST_EXAMPLES} for each class, in different places; {_AMPLE_EXAMPLES} is better.",
            (Remedy(Step.PICK_EXAMPLES),),
        )


def _unsure_classes(case: Case) -> Findings:
    yield from _above(
        _DEVIATION,
        case.measured.deviation,
        "A pixel's fractions are unsure by about {:.0%}. The classes' spectra overlap. Merge the "
        "classes that are alike, or trust only means over many pixels.",
    )
    yield from _above(
        _UNMODELLED,
        case.measured.unmodelled_share,
        "MESMA has no fractions for about {:.0%} of the pixels. The cover leaves them out. Add "
        "spectra, or use the default class method.",
        Remedy(Step.USE_DEFAULT_CLASS_METHOD),
    )


def _one_class_everywhere(case: Case) -> Findings:
    yield from _above(
        _ONE_CLASS,
        case.measured.commonest_class_share,
        "One class is the largest in {:.0%} of the pixels. Unless the ground is that uniform, the "
        "classes' spectra are unlike the scene's. Map laboratory minerals with --minerals; for "
        "other classes, pick examples in the scene.",
        Remedy(Step.MAP_MINERALS),
        Remedy(Step.PICK_EXAMPLES),
    )


def _confused_classes(case: Case) -> Findings:
    for index, other, share in case.measured.confusions:
        yield Finding(
            DOUBTFUL,
            f"{case.names[index]} is hard to tell from {case.names[other]}. Even its own spectra "
            f"are mapped as {share:.0%} {case.names[other]}. Merge the two, or report their sum.",
            (merging(case.names[other], case.names[index]),),
        )


def _unlike_the_origin(case: Case) -> Findings:
    if (origin := case.origin) is None:
        return
    misfit = case.measured.misfit
    if misfit > max(_APPLIED_MISFIT, _MISFIT_GROWTH * (origin.misfit or 0)):
        there = "" if origin.misfit is None else f", against {origin.misfit:.1%} there"
        yield Finding(
            POOR if misfit > _MISFIT.poor else DOUBTFUL,
            f"The applied result does not fit this cube. What was learned from {origin.name} "
            f"leaves {misfit:.1%} of it unexplained{there}. It has other ground, season or "
            "processing, so the maps may be wrong. Unmix it afresh, and compare the spectra.",
            (Remedy(Step.SHOW_RESIDUAL),),
        )
    floor = case.measured.floor
    if floor is not None and origin.floor is not None and abs(floor - origin.floor) > _FLOOR_CHANGE:
        yield Finding(
            DOUBTFUL,
            f"This cube's darkest ground is much {'brighter' if floor > origin.floor else 'darker'}"
            f" than that of {origin.name}. Unless its ground is that different, one of the two has "
            "haze or an offset, and their maps cannot be compared. Check the --offset of each.",
            (Remedy(Step.CHANGE_READING),),
        )
    if not 1 / _BRIGHTNESS_CHANGE < origin.brightness < _BRIGHTNESS_CHANGE:
        yield Finding(
            DOUBTFUL,
            f"This cube is {origin.brightness:.2g} times as bright as {origin.name}. Unless its "
            "ground is that different, it is in other units or under haze, and dark ground is "
            "mapped wrongly. Check its --scale and --offset.",
            (Remedy(Step.CHANGE_READING),),
        )


def _offset(case: Case) -> Findings:
    if case.seems_offset:
        yield Finding(
            DOUBTFUL,
            "The cube's values seem to have a wrong offset. That looks like a grey material in "
            "every pixel, and skews the fractions. Check --offset; the warning about it says "
            "more.",
            (Remedy(Step.CHANGE_READING),),
        )


def _mostly_cloud(case: Case) -> Findings:
    if case.clear_share < LEAST_CLEAR_SHARE:
        yield Finding(
            DOUBTFUL,
            f"Only {case.clear_share:.0%} of the scene is clear. The cover describes only the "
            "gaps in the cloud, where haze is likely. Use another date if there is one.",
        )


_CHECKS: tuple[Callable[[Case], Findings], ...] = (
    _unlike_the_origin,
    _offset,
    _mostly_cloud,
    _noise,
    _speckle,
    _stray_black_ground,
    _dark_ground_as_bright,
    _overshoot,
    _cloud,
    _few_examples,
    _misfit,
    _wild_brightness,
    _lost_materials,
    _small_scene,
    _unseen_materials,
    _alike_materials,
    _doubted_materials,
    _unexplained_group,
    _unsure_classes,
    _one_class_everywhere,
    _confused_classes,
)
