import numpy as np
import pytest

from hsu_app import Cube, HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.verdicts import identify

NM = np.arange(400.0, 2500, 10)
SLOPE = (NM - 1450) / 2100


def dips(*centres, depth=0.3):
    return 0.5 * np.prod([1 - depth * np.exp(-(((NM - c) / 25) ** 2)) for c in centres], axis=0)


def leaf(edge=715, water=0.5):
    visible = 0.04 + 0.05 * np.exp(-(((NM - 550) / 35) ** 2))
    return (visible + 0.45 / (1 + np.exp((edge - NM) / 12))) * 2 * dips(1450, 1940, depth=water)


def entry(name, values, **attributes):
    return Spectrum(name, values.tolist(), tuple(NM), attributes=attributes)


MINERALS = [
    entry("Clay A1", dips(1400, 2200)),
    entry("Lime B2", dips(2340)),
    entry("Rust C3", dips(900)),
]


def verdict(values, library, bands=slice(None), nm=NM):
    cube = Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm)
    return identify(values[bands, None], library, cube, np.arange(len(nm))[bands])[0]


@pytest.mark.parametrize("scale", [1, 10_000])
def test_features_decide_where_the_angle_would_mislead(scale):
    field = dips(1400, 2200, depth=0.15) * (1 + 0.5 * SLOPE)
    found = verdict(scale * field, [*MINERALS, entry("Dust D4", 0.5 * (1 + 0.5 * SLOPE))])
    assert found.name == "Clay A1"
    assert min(found.matches, key=lambda match: match.angle).name == "Dust D4"
    scores = [match.score for match in found.matches]
    assert scores == sorted(scores, reverse=True)


def test_shape_and_brightness_decide_between_featureless_things():
    flat = [
        entry("tar", 0.05 + 0 * NM),
        entry("paint", 0.7 + 0 * NM),
        entry("sand", 0.3 + 0.4 * SLOPE),
    ]
    noise = np.random.default_rng(0).normal(1, 0.005, len(NM))
    for spectrum in flat:
        assert verdict(np.array(spectrum.values) * noise, flat).name == spectrum.name


def test_what_the_library_lacks_gets_no_name():
    for values in (dips(1730, 2100), 0.05 * np.exp((400 - NM) / 300), leaf()):
        found = verdict(values, MINERALS)
        assert found.name is None
        assert found.is_in_doubt("Material 1")
        assert not found.is_in_doubt("my own name")
    assert "green plant" in found.reason


def test_a_tie_between_kinds_gives_their_class_or_nothing():
    twins = {"Illite I1": dips(1400, 2195), "Mica M1": dips(1400, 2205)}
    found = verdict(dips(1400, 2200), [entry(*pair) for pair in twins.items()])
    assert found.name is None
    assert all(name in found.reason for name in twins)
    classed = [
        *(entry(*pair, Class="sheet") for pair in twins.items()),
        entry("Lime", dips(2340), Class="other"),
    ]
    found = verdict(dips(1400, 2200), classed)
    assert (found.name, found.is_class) == ("sheet", True)
    assert found.is_in_doubt("sheet 2")


def test_samples_of_one_kind_are_no_rivals():
    library = [
        entry("Clay X1", dips(1400, 2195)),
        entry("Clay X2", dips(1400, 2204)),
        *MINERALS[1:],
    ]
    found = verdict(dips(1400, 2200), library)
    assert found.name == "Clay X2"
    assert [match.name[:4] for match in found.matches].count("Clay") == 1


def test_an_exact_match_beats_a_crowd_of_near_ones():
    crowd = [entry(f"Mica M{i}", dips(1400, 2205)) for i in range(60)]
    assert verdict(dips(1400, 2200), [*crowd, *MINERALS]).name == "Clay A1"


def test_a_plant_is_only_vegetation_unless_it_is_the_same():
    library = [entry("Oak", leaf()), *MINERALS]
    assert verdict(leaf(), library).name == "Oak"
    assert verdict(leaf(edge=728, water=0.25), library).name == "vegetation"


def test_a_sliver_cannot_win_and_shows_its_overlap():
    field = dips(1400, 2200) * (1 + 0.2 * SLOPE)
    sliver = Spectrum("Sliver", field[177:183].tolist(), tuple(NM[177:183]))
    found = verdict(field, [sliver, *MINERALS])
    assert found.name == "Clay A1"
    assert (found.matches[-1].name, found.matches[-1].overlap) == ("Sliver", pytest.approx(6 / 210))
    alone = verdict(field, [sliver])
    assert alone.name is None
    assert "only 3% of the bands" in alone.reason
    assert verdict(field, [sliver], slice(177, 183)).name == "Sliver"
    with pytest.raises(HsuError, match="do not overlap"):
        verdict(field, [sliver], slice(50))


def test_few_bands_are_matched_by_shape():
    nm = np.array([480.0, 560, 660, 860, 1610, 2200])
    library = [entry("Oak", leaf()), entry("Sand", 0.3 + 0.4 * SLOPE), *MINERALS]
    assert verdict(np.interp(nm, NM, 0.3 + 0.4 * SLOPE), library, nm=nm).name == "Sand"
