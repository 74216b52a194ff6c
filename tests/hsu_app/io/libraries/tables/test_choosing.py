"""The spectra that a grid is read as: their names, bands, values, attributes and notes."""

import numpy as np
import pytest

from hsu_app import HsuError
from hsu_app.core.errors import AmbiguousFile
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.tables import choosing
from tests.hsu_app.io.libraries.tables.test_grid import grid_of


def read(content, *hints):
    return choosing.best_reading(grid_of(content), Hints(*hints))


def spectra(content, *hints):
    """Each spectrum's values by its name, with None for those that are missing."""
    return {
        name: [None if np.isnan(value) else round(value, 9) for value in values]
        for table in read(content, *hints)
        for name, values in zip(table.names, table.values.T.tolist(), strict=True)
    }


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("wl,a (%)/400,0.5/500,1.25", [0.005, 0.0125]),  # a column's heading is believed
        ("wl,a (%)/400,50%/500,25%", [0.5, 0.25]),
        ("wl,a/units,x10000/400,5000/500,2500", [0.5, 0.25]),
        ("in percent//wl,a/400,50/500,25", [0.5, 0.25]),
        ("in percent//wl,a/400,0.5/500,0.25", [0.5, 0.25]),
        ("in percent//wl,a (x1000)/400,500/500,250", [0.5, 0.25]),
        ("percent,400nm,500nm/a,50,25", [0.5, 0.25]),
        ("name,400nm,500nm/a (%),0.5,0.25", [0.5, 0.25]),
        ("name,400nm,500nm,unit/a,50,25,%", [0.5, 0.25]),
        ("wl,a (%)/400,50/500,-9999", [0.5, None]),
        ("wl,a/400,50/500,25", [50, 25]),
        ("wl,good,a/400,1,0.5/500,0,0.25", [0.5, None]),
    ],
)
def test_values_become_fractions_where_the_table_says_how(content, values):
    assert spectra(content) == {"a": values}


BODY = "400,0.1,0.2/500,0.3,0.5/700,0.4,0.6"


@pytest.mark.parametrize(
    ("content", "names", "named_by", "attributes"),
    [
        (BODY, ["Spectrum 1", "Spectrum 2"], "", {}),
        (f"wl,R,Y/{BODY}", ["R", "Y"], "", {}),
        (f"wl,value,'=b/{BODY}", ["Spectrum 1", "=b"], "", {}),
        (f"wl,a,b/site,c,d/{BODY}", ["a", "b"], "", {"site": ["c", "d"]}),
        (f"name,a,b/,c,d/{BODY}", ["a", "b"], "", {"column 2": ["c", "d"]}),
        (f"site,a,b/site,c,d/{BODY}", ["c", "d"], "", {"site": ["a", "b"]}),
        ("wl,value/400,0.1/500,0.3", ["x"], "", {}),
        ("class,400,500,700/a,.1,.2,.4", ["a"], "class", {"class": ["a"]}),
        (",400,500,700,site/value,.1,.2,.4,7", ["value"], "", {"site": ["7"]}),
        ("band,wavelength_nm,sd,'=b/2,400,.1,.2/5,500,.3,.5", ["sd", "=b"], "", {}),
    ],
)
def test_names_and_attributes(content, names, named_by, attributes):
    [table] = read(content)
    assert (table.names, table.named_by, table.attributes) == (names, named_by, attributes)


def test_a_results_endmembers_are_told_from_a_list_of_bands():
    [table] = read("band,wavelength_nm,a/1,400,.1/5,500,.3")
    found = table.bands.tolist(), table.wavelengths.tolist(), table.values.tolist(), table.unit
    assert (found, table.layout) == (([1, 5], [400, 500], [[0.1], [0.3]], "nm"), "")
    [table] = read("band,wavelength_nm,fwhm,a/1,400,9,.1/2,500,10,.3")
    assert (table.names, table.widths.tolist(), table.notes) == (["a"], [9, 10], ())
    assert read("band,wavelength_nm,a/0,400,.1/1,500,.3")[0].bands.tolist() == [1, 2]
    with pytest.raises(HsuError, match="Line 3 of x has 'oops'"):
        read("band,wavelength_nm,a/1,400,.1/2,500,oops/3,600,.3")


@pytest.mark.parametrize(
    ("content", "names", "note"),
    [
        ("wl,a,n/400,.1,2/500,.3,2", "a", "statistics or counts, not spectra: n."),
        ("wl,a,/400,.1,2/500,.3,2", "a", "spectra: a column without a heading."),
        ("wl,a,white/400,.1,1/500,.3,1", "a white", ""),
        ("wl,a,b/400,1.5,2/500,1.25,2", "a b", ""),
        ("wl,a,b,c/400,.1,2,3/500,.3,2,3", "a b c", ""),
        ("wl,a,valid/400,.1,.5/500,.3,0", "a valid", ""),
        ("wl,a/400,.1/Sum,.1/500,.3/Mean,.2", "a", "summary of the others: Sum, Mean."),
        ("name,400,500,700,sum/a,.1,.2,.4,.7", "a", ""),
        ("wl,a,b/400,.1,ok/500,.3,ok/600,.4,1", "a", "more words than numbers: b."),
        ("wl,a,b/400,.1,ok/500,.3,ok", "a", ""),
        ("name,Red,NIR,odd,id,x,sum,gap/a,.1,.2,.3,4,5,6,", "a", "so not used as such: odd."),
        ("wl,a/400,.1/#a,remark/500,.3/600,.4", "a", ""),
    ],
)
def test_what_is_left_out_is_noted(content, names, note):
    [table] = read(content)
    assert (table.names, len(table.notes)) == (names.split(), bool(note))
    assert "".join(table.notes).endswith(note)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (f"wl,a/400,.1/500,.2/600,.3/{label},.4", f"Line 5 of x has '{label}' where a number")
            for label in ("#REF!", "Inf", "70O")
        ),
        ("wl,a,b/400,.1,.2/500,.2,?/600,.3,.4", r"Line 3 of x has '\?'"),
        ("name,400,500,700/a,.1,.2,.3/b,.1,?,.3", r"Line 3 of x has '\?'"),
        (".1,.2,.3/.2,.3,.4/?,?,.5/.3,.4,.5/.4,.5,.6", r"Line 3 of x has '\?'"),
        (".1,?,.3/.2,.3,.4/.3,.4,.5/.4,.5,.6", r"Line 1 of x has '\?'"),
        ("a,900,1300,1500,2400/b,400,900,500,4000", "first row of numbers in x could be"),
    ],
)
def test_a_damaged_cell_is_refused_by_its_line(content, message):
    with pytest.raises(HsuError, match=message):
        read(content, "rows" if content[0] in "an" else "columns")


@pytest.mark.parametrize(
    ("heading", "second", "blocks"),
    [
        (
            "wl,a,c,b/",
            "400 500 659",
            2,
        ),  # untitled, it must span as much as the first to within 1.3
        ("wl,a,c,b/", "400 500 661", 1),
        ("wl,a,c,b/", "400 500 554", 2),
        ("wl,a,c,b/", "400 500 553", 1),
        ("wl,a,wl,b/", "400 500 2390", 2),  # titled, to within 10
        ("wl,a,wl,b/", "400 500 2410", 1),
        ("wl,a,um,b/", "0.4 0.5 0.6", 2),
        ("wl,a,nm,b/", "400 700 600", 1),
    ],
)
def test_a_later_column_of_wavelengths_starts_a_table_of_its_own(heading, second, blocks):
    rows = [f"{400 + 100 * k},.{k + 1},{nm},.{k + 4}" for k, nm in enumerate(second.split())]
    tables = read(heading + "/".join(rows), "columns")
    assert len(tables) == blocks
    assert tables[-1].values[:, -1].tolist() == [0.4, 0.5, 0.6]


def test_without_labels_whole_numbers_at_the_ends_and_positions_are_no_values():
    found = spectra("7,9/.1,.2/1,0/.3,.5/.4,.6/.5,.7/.6,.8/2,3", "columns")
    assert found == {"7": [0.1, 1, 0.3, 0.4, 0.5, 0.6], "9": [0.2, 0, 0.5, 0.6, 0.7, 0.8]}
    assert list(spectra("a,lat/.1,.2/.15,.3/.3,.5", "columns")) == ["a"]


def test_any_words_label_bands_if_the_user_gives_the_layout():
    [table] = read("k,a,b/one,.1,.2/two,.15,.3/three,.3,.5", "columns")
    assert (table.band_names, table.layout, table.notes) == (("one", "two", "three"), "columns", ())


def test_fewer_than_three_unlabelled_values_are_no_spectrum():
    with pytest.raises(AmbiguousFile, match="does not seem to hold spectra") as asked:
        read(".1,.2/.15,.3")
    assert [each.options["library_layout"] for each in asked.value.readings] == ["rows", "columns"]
    with pytest.raises(HsuError, match=r"Add one\.$"):
        read(".1,.2/.15,.3", "rows")


@pytest.mark.parametrize(
    ("bands", "points", "hints", "is_read"),
    [
        (11, 0, (), True),
        (12, 0.49, (), False),
        (12, 0.5, (), True),
        (12, 0, ("columns",), True),
        (12, 0, (None, (12,)), True),
    ],
)
def test_twelve_unlabelled_values_must_be_smooth_or_expected(
    monkeypatch, bands, points, hints, is_read
):
    monkeypatch.setattr(choosing, "smoothness", lambda values: points)
    content = "/".join([".1,.15"] * bands)
    if is_read:
        assert read(content, *hints)[0].values.shape == (bands, 2)
    else:
        with pytest.raises(AmbiguousFile, match="does not seem"):
            read(content, *hints)


def test_a_layout_needs_a_lead_of_two_points_and_the_cubes_bands_give_three(monkeypatch):
    def layout(lead_of_columns, *hints):
        points = {4: 1 + lead_of_columns, 3: 1}  # by the number of bands
        monkeypatch.setattr(choosing, "smoothness", lambda values: points[len(values)])
        try:
            return read("/".join([".1,.15,.1"] * 4), *hints)[0].layout
        except AmbiguousFile as asked:
            return [each.label for each in asked.readings]

    assert (layout(2), layout(1, None, (3,))) == ("columns", "rows")
    offered = ["3 spectra of 4 bands, in columns", "4 spectra of 3 bands, in rows"]
    assert layout(1.9) == layout(1.1, None, (3,))[::-1] == offered


def long_table(heading, line):
    """Spectra a and b at three wavelengths, with `line` filled in for each value."""
    cells = [
        {"name": name, "k": k, "nm": 400 + 100 * k, "value": (s + k + 1) / 10, "s": s}
        for s, name in enumerate("ab")
        for k in range(3)
    ]
    return "/".join(filter(None, [heading, *(line.format(**each) for each in cells)]))


@pytest.mark.parametrize(
    ("heading", "line", "named_by", "attributes"),
    [
        ("", "{name},{nm},{value}", "column 1", {}),
        ("class,wl,z", "{name},{nm},{value}", "class", {"class": ("a", "b")}),
        ("site,wl,z,name", "00{s},{nm},{value},{name}", "name", {"site": ("000", "001")}),
        ("name,wl,sd,z", "{name},{nm},.{s}{k}1,{value}", "name", {}),
        ("name,wl,temp,value", "{name},{nm},.{s}{k}1,{value}", "name", {}),
        ("fwhm,wl,z,who", "1{k},{nm},{value},{name}", "who", {}),
        ("name,wl,refl (%)", "{name},{nm},{value}e2", "name", {}),
    ],
)
def test_a_value_in_each_row(heading, line, named_by, attributes):
    [table] = read(long_table(heading, line))
    assert (table.layout, table.names, table.wavelengths.tolist()) == (
        "long",
        ["a", "b"],
        [400, 500, 600],
    )
    assert table.values.T.tolist() == [[0.1, 0.2, 0.3], [0.2, 0.3, 0.4]]
    assert (table.named_by, table.attributes) == (named_by, attributes)


@pytest.mark.parametrize(
    ("labels", "field", "expected"),
    [
        ("400 500 600", "wavelengths", [600, 400]),
        ("2 3 5", "bands", [5, 2]),
        ("Red NIR Blue", "band_names", ["Blue", "Red"]),
    ],
)
def test_in_long_form_each_spectrum_has_its_own_bands_in_its_own_order(labels, field, expected):
    x, y, z = labels.split()
    rows = f"name,band,value/b,{x},.1/b,{y},.2/b,{z},.3/'=a,{z},.4/'=a,{x},-9999"
    first, second = read(rows)
    assert (first.names, second.names, list(getattr(second, field))) == (["b"], ["=a"], expected)
    assert spectra(rows)["=a"] == [0.4, None]
    assert second.notes == ("The value -9999 was taken as missing.",)


def test_in_long_form_two_columns_may_tell_the_spectra_apart():
    rows = [f"{n},{p},{nm},.{p}" for n in "ab" for p in (1, 2) for nm in (400, 500, 600)]
    [table] = read("/".join(["name,plot,wl,value", *rows]))
    assert (table.names, table.attributes) == (list("aabb"), {"plot": tuple("1212")})
    assert table.values[0].tolist() == [0.1, 0.2, 0.1, 0.2]


@pytest.mark.parametrize("damage", [("b,500,0.3", "b,500,?"), ("b,500", "b,")])
def test_in_long_form_a_damaged_row_is_refused(damage):
    with pytest.raises(HsuError, match="Line 6 of x lacks a wavelength or a number"):
        read(long_table("name,wl,value", "{name},{nm},{value}").replace(*damage))
