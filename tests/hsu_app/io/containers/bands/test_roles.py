"""Telling reflected light from the layers that are filed among it."""

import numpy as np
import pytest

from hsu_app.io.containers.bands.roles import bad_bands_of, is_quality_layer, not_spectral

ROLES = {
    "quality or mask": "QA_PIXEL QA60 qc BQA Quality flags Fmask dataMask cloudmask CLM MSK alpha "
    "SCL CLDPRB SNW clouds radsat UDM2 validity",
    "thermal": "ST_B10 BT LST Thermal TIRS1 lwir11 Temperature LE07_L1TP_B6_VCID_1 lc08_x_B11",
    "derived or auxiliary": "AOT AOD550 WVP opacity TCI NDVI NDWI EVI2 SAVI NBR DEM DSM elevation "
    "slope aspect zenith azimuth SZA vaa lat longitude",
}


@pytest.mark.parametrize("role", ROLES)
def test_a_named_layer_is_left_out_with_its_role(role):
    for name in ROLES[role].split():
        warnings = []
        assert not_spectral(["red", name, "nir"], None, warnings) == (1,), name
        assert warnings == [f"Left out as they are not reflected light: {name} ({role})."]
        assert is_quality_layer(name) == (role == "quality or mask" and name != "alpha")


@pytest.mark.parametrize(
    ("names", "nm", "expected"),
    [
        ("coastal LC08_x_B6 stone", None, ()),
        ("red QA", None, ()),
        ("masks_B1 masks_B2 masks_B3 masks_NDVI", None, (3,)),
        ("a b cloud", [400, 500, 2999], ()),
        ("a b cloud", [400, 500, 3000], (2,)),
        ("a b c", [400, 500, 7000], ()),
        ("a b c", [400, 500, 7001], (2,)),
        ("a b c d", [400, 500, 8000, 9000], ()),
        ("a " * 14, [500] * 8 + [3001] * 5 + [9000], (13,)),
        ("a " * 15, [500] * 8 + [3001] * 3 + [6999] * 3 + [9000], ()),
    ],
)
def test_which_bands_are_not_reflected_light(names, nm, expected):
    warnings = []
    assert not_spectral(names.split(), nm and np.array(nm), warnings) == expected
    assert len(warnings) == bool(expected)


def test_the_warning_numbers_unnamed_bands_from_1_and_lists_twelve():
    warnings = []
    for thermal in (12, 14):
        not_spectral([""] * (20 + thermal), np.repeat([500, 9000], [20, thermal]), warnings)
    assert "light: band 21 (thermal), band 22" in warnings[0]
    assert warnings[0].endswith("band 32 (thermal).")
    assert warnings[1].endswith("band 32 (thermal) and 2 more.")


def test_bad_bands_are_flagged_with_0_or_not_spectral_or_without_a_wavelength():
    flags = np.array([1, 0, 1, 1, 1, 1, 1])
    nm = np.array([400, np.nan, 500, np.nan, 600, 700, 11_000])
    warnings = []
    assert bad_bands_of(flags, [""] * 7, nm, warnings) == (1, 3, 6)
    assert "band 7 (thermal)" in warnings[0]
    assert warnings[1].endswith("no wavelength: 4.")
    assert bad_bands_of(None, ["", ""], None, warnings) == ()
