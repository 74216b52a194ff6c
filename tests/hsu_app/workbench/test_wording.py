import re

import pytest

from hsu_app.core.recipe import READING_FIELDS
from hsu_app.workbench.wording import in_window_words
from tests.support import ROOT

DIALOG = "in File > Reading options"


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Pass --rank 4.", "Set “Materials r” to 4."),
        ("Try --rank 4.", "Try “Materials r” at 4."),
        ("or give --nodata -9999", f"or set “Nodata value” {DIALOG} to -9999"),
        ("Add --overwrite.", "Tick “Replace earlier results”."),
        ("so add --keep-flagged", f"so tick “Keep flagged pixels” {DIALOG}"),
        ("Give --keep-noisy-bands", "Tick “Keep noisy bands”"),
        ("It is wrong (--scale).", f"It is wrong (“Divide values by” {DIALOG})."),
        ("--find-share is high", "“Find share” is high"),
        ("Pass --shape LINESxSAMPLES.", f"Set “Lines x samples” {DIALOG}."),
        ("Pass --variable with one of a, b", f"Set “Variable” {DIALOG} to one of a, b"),
        ("Pass --pixel-order columns or --pixel-order rows.", f"Set “Pixel order” {DIALOG}."),
        ("or pass --stack.", "or use “File > Open bands as one cube”."),
        ("Use --exclude-bands instead.", "Exclude band numbers instead."),
        ("Use --exclude-wavelengths for ranges in nm.", "Choose the unit nm for such ranges."),
        ("A (--library-layout rows), B (--library-layout columns)", "A, B"),
        ("C (--library-layout long)", "C"),
        ("No. If they are spectra as they stand, pass --library-layout rows or columns.", "No."),
        ("Say which, or give it wavelengths: --clip", "Give it wavelengths: “Map only that area”"),
        ("--plot-pairs, --reference-pairs", "“Pairs”, “Pairs”"),
        ("--exclude-bands, --exclude-wavelengths", "“Excluded bands”, “Excluded bands”"),
        ("--mask, --mask-values", "“Regions”, “Codes inside”"),
        ("--class-column, --correct-map", "“Classes by”, “Correct the maps too”"),
    ],
)
def test_flags_become_controls(message, words):
    assert in_window_words(message) == words


@pytest.mark.parametrize(
    "message", ["a--rank", "--rank.img", "--rank/x", "--rank2", "Go with one of these", "a -- b"]
)
def test_what_is_no_flag_is_left_alone(message):
    assert in_window_words(message) == message


@pytest.mark.parametrize("field", READING_FIELDS)
def test_every_reading_option_points_to_its_dialog(field):
    assert in_window_words("--" + field.replace("_", "-")).endswith(f"” {DIALOG}")


@pytest.mark.parametrize(
    "flag", ["library", "endmembers", "reference", "plots", "draw-plots", "apply", "find", "stack"]
)
def test_the_menu_entries_that_messages_name_exist(flag):
    source = "".join(file.read_text("utf-8") for file in ROOT.glob("hsu_app/gui/**/*.py"))
    menu, entry = re.fullmatch("“(.+) > (.+)”", in_window_words(f"--{flag}")).groups()
    assert f'"{menu}"' in source.replace("&", "")
    assert f'"{entry}' in source.replace("&", "")
