import pytest

from hsu_app.pipeline.identify.mineralogy import group_of, is_mixture, mineral_of, mineral_places
from tests.minerals import entry, ground


@pytest.mark.parametrize(
    ("name", "mineral"),
    [
        ("Alunite_K CU98-5C MedTemp", "Alunite"),
        ("Alunite0.35K+.65Na CU91", "Alunite"),
        ("Muscovite-medlowAl CU91-250A", "Muscovite"),
        ("Na-Montmorillonite", "Montmorillonite"),
        ("Clinochlore_Fe GDS157", "Chlorite"),
        ("Almandine garnet", "Almandine"),
        ("#5 Kaolinite_1", "Kaolinite"),
        ("KAOLINITE", "Kaolinite"),
        ("Goethite Fe+3O(OH)", "Goethite"),
        ("talc", "Talc"),
        ("Dawsonite 3", "Dawsonite"),
        *((name, None) for name in ("Granite", "White roof", "Gypsum board", "Mesquite", "42")),
    ],
)
def test_a_mineral_is_read_from_a_name(name, mineral):
    assert mineral_of(entry(name, ground())) == mineral
    assert not is_mixture(name)


@pytest.mark.parametrize(
    "name",
    [
        "Calcite+.33Muscov AMX5",
        "Kaol.5+MuscCU91-250A",
        "Kaolin_Smect KLF506",
        "Chlorite_Serpentine BR93",
        "ClinozoisiteEpidote HS299",
        "Jarosite_on_Qtzite BR93",
        "Illite CU00-5B Hi-Al+Quartz",
    ],
)
def test_mixtures_and_rocks_are_no_mineral(name):
    assert is_mixture(name)
    assert mineral_of(entry(name, ground())) is None


def test_a_library_is_limited_to_its_minerals():
    spectra = [
        entry("Oak", ground()),
        entry("Calcite", ground(), Type="mineral"),
        entry("Dolomite", ground(), Type="rock"),
        entry("Opal WS732", ground()),
    ]
    assert mineral_places(spectra) == [1, 3]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Calcite_Kaol", True),
        ("Calcite_Kao", False),
        ("Kaolinite_Kaol", False),
        ("Chlorite clinochlore", False),
        ("Calcite carbonate", False),
        ("Calcite coarse", False),
        ("Calcite sand", True),
        ("Calcite WS272 sand", False),
        ("Paint+Tar", True),
        ("Grass+Soil", True),
    ],
)
def test_a_second_word_makes_a_mixture_only_if_it_is_another_mineral_or_a_rock(name, expected):
    assert is_mixture(name) is expected


def test_a_mineral_without_close_kin_is_its_own_group():
    assert list(map(group_of, ["Illite", "Opal", "Talc"])) == [
        "White mica",
        "Hydrated silica",
        "Talc",
    ]
