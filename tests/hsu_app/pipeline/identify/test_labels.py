import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.core.materials import PALETTE, Tag
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline.identify.labels import Labelling, apply_labels

CUBE = Cube.from_array(np.ones((1, 1, 3)))
BANDS = np.array([0, 2])


def at(degrees, level=1.0):
    """A spectrum on `BANDS`, as a direction in their plane."""
    return level * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def label(name, values, colour="#123456"):
    return Label(Spectrum(name, values, bands=BANDS + 1), colour)


def labelled(columns, labels, names=None, **settings):
    names = names or [None] * len(columns)
    return apply_labels(np.column_stack(columns), names, labels, CUBE, BANDS, **settings)


def names_by_column(labelling):
    return [labelling.tags[place].name for place in np.argsort(labelling.order)]


def test_labelled_columns_come_first_in_the_labels_order_and_the_rest_get_what_is_free():
    labels = [
        label("Roof", at(80), "#111111"),
        label("Gone", at(-40), PALETTE[0]),
        label("Material 1", at(21), "#333333"),
    ]
    found = labelled([at(50), at(20), at(81), at(5)], labels, [None, None, "Tile", "Material 2"])
    assert found == Labelling(
        order=[2, 1, 0, 3],
        tags=[
            Tag("Roof", "#111111"),
            Tag("Material 1", "#333333"),
            Tag("Material 3", PALETTE[1]),
            Tag("Material 2", PALETTE[2]),
        ],
        labels_used=[0, 2],
        warnings=[
            "The name Gone is held back: no material here is clearly the one that it was given to."
        ],
    )


def test_a_columns_own_name_replaces_a_number_and_no_name_is_given_twice():
    labels = [label("Tile", at(10)), label("Material 4", at(30)), label("Material 5", at(50))]
    columns = [at(10), at(30), at(50), at(70), at(90)]
    found = labelled(columns, labels, ["Tile", "Tile", "Material 9", "Tile", "Tile"])
    assert names_by_column(found) == ["Tile", "Tile 2", "Material 5", "Tile 3", "Tile 4"]


@pytest.mark.parametrize(
    ("name", "degrees", "given", "follows"),
    [
        ("Roof", 14.9, (), True),
        ("Roof", 15.1, (), False),
        ("Roof", 3.9, [0], True),
        ("Roof", 4.1, [0], False),
        ("Material 7", 60, [0], True),
    ],
)
def test_a_name_follows_within_15_degrees_and_a_given_spectrum_within_4(
    name, degrees, given, follows
):
    found = labelled([at(20 + degrees)], [label(name, at(20))], given=given)
    assert names_by_column(found) == [name if follows else "Material 1"]
    assert len(found.warnings) == (not follows)


@pytest.mark.parametrize(
    ("own", "rival", "follows"),
    [(10, 5.1, True), (10, 4.9, False), (3.9, 1, True), (4.1, 1, False)],
)
def test_beyond_4_degrees_a_name_stays_off_what_is_twice_as_close_to_another(own, rival, follows):
    # The rival label has a column of its own, so it does not take the one in question.
    labels = [label("Roof", at(40 + own)), label("Road", at(40 - rival))]
    found = labelled([at(40), at(40 - rival)], labels, given=[1] if own > 4 else [])
    assert (0 in found.labels_used) == follows


@pytest.mark.parametrize(("degrees", "name"), [(3.8, "Roof"), (4.2, "Material 7")])
def test_a_name_picks_before_a_number_unless_that_is_twice_as_close(degrees, name):
    labels = [label("Material 7", at(38)), label("Roof", at(40 + degrees))]
    found = labelled([at(40)], labels)
    assert names_by_column(found) == [name]
    assert len(found.warnings) == (name != "Roof")


def test_a_merge_goes_only_where_it_belongs_and_half_of_one_is_no_loss():
    for name in ("Material 7", "Roof"):
        found = labelled([at(20), at(80)], [label(name, at(20)), label(name, at(50))])
        assert (names_by_column(found), found.warnings) == ([name, "Material 1"], [])


@pytest.mark.parametrize(
    ("column_level", "label_level", "follows"),
    [(0.09, 0.09, True), (0.11, 0.09, False), (0.09, 0.11, False)],
)
def test_a_dark_material_keeps_its_name_though_its_shape_wanders(
    column_level, label_level, follows
):
    labels = [label("Sand", at(45)), label("Lake", at(35, label_level))]
    found = labelled([at(45), at(55, column_level)], labels)
    assert ("Lake" in names_by_column(found)) == follows


def test_known_pairs_are_kept_whatever_the_angles():
    labels = [label("Roof", at(10)), label("Road", at(70))]
    assert names_by_column(labelled([at(10), at(70)], labels, pairs={0: 1, 1: 0})) == [
        "Road",
        "Roof",
    ]


@pytest.mark.parametrize(("pairs", "name"), [(None, "Material 1"), ({0: 0}, "Roof")])
def test_labels_of_other_bands_are_not_used(pairs, name):
    found = labelled([at(10)], [Label(Spectrum("Roof", [1] * 5), "#123456")], pairs=pairs)
    assert names_by_column(found) == [name]
    assert ["belong to other bands" in warning for warning in found.warnings] == [True]


def test_an_unlabelled_column_is_coloured_by_its_name_or_by_its_spectrum_beside_the_others():
    cube = Cube.from_array(np.ones((1, 1, 4)), wavelengths=[400, 560, 660, 860])
    soil = [0.15, 0.2, 0.25]
    W = np.array([soil, [0.06, 0.04, 0.01], [0.01, 0.02, 0.01]]).T
    labels = [Label(Spectrum("Soil", soil, (560, 660, 860)), "#123456")]
    found = apply_labels(W, [None, None, "Trees"], labels, cube, np.arange(1, 4))
    assert [tag.colour for tag in found.tags] == ["#123456", "#0072b2", "#009e73"]
    assert found.warnings == []
