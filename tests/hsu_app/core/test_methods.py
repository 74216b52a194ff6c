import numpy as np
import pytest

from hsu_app import Recipe, open_cube, unmix
from hsu_app.core.methods import METHODS, PARAMETERS

VOLUME_METHODS = [name for name, method in METHODS.items() if method.parameter("lam")]


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_a_slider_holds_its_default_and_presets_and_lies_within_the_limits(method):
    for parameter in (each for each in method.parameters if each.slider):
        low, high = parameter.slider
        presets = [each.get(parameter.name, low) for each in method.presets.values()]
        assert all(low <= value <= high for value in (parameter.default, *presets))
        assert parameter.limits[0] <= low < high <= parameter.limits[1]


@pytest.mark.parametrize("method", VOLUME_METHODS)
@pytest.mark.parametrize(("name", "end"), [("lam", 1), ("delta", 0)])
@pytest.mark.parametrize(
    ("file", "rank"), [("scenes/samson_1.mat", 3), ("real/potsdam_mosaic.tif", 5)]
)
def test_no_material_is_lost_at_a_slider_s_strong_end(data, method, name, end, file, rank):
    value = METHODS[method].parameter(name).slider[end]
    result = unmix(open_cube(data / file), Recipe(method=method, rank=rank, **{name: value}))
    assert not {doubt.flag for doubt in result.doubts} & {"collapsed", "duplicate"}
    assert np.nanmean(result.abundances, axis=(0, 1)).min() > 0.02


@pytest.mark.parametrize("method", VOLUME_METHODS)
def test_typed_values_may_pass_the_sliders(method):
    assert Recipe(method=method, lam=10_000, delta=1e-6).lam == 10_000


def test_the_help_that_all_methods_share_warns_where_minvol_collapses():
    minvol = METHODS["minvol"].parameter("lam")
    assert f"{minvol.slider[1]:g}" in minvol.help
    assert f"{minvol.slider[1]:g}" in PARAMETERS["lam"].help
    assert PARAMETERS["lam"].can_be_auto
