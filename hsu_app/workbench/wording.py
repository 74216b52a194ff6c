"""Messages are written for the command line; this gives them the window's names for things."""

import re

from hsu_app.core.class_methods import MESMA_PARAMETERS
from hsu_app.core.methods import PARAMETERS

_READING_DIALOG = "File > Reading options"
# The titles of the controls in that dialog, by their flags with `_` for `-`.
READING_TITLES = {
    "nodata": "Nodata value",
    "scale": "Divide values by",
    "offset": "Add to stored values",
    "variable": "Variable",
    "shape": "Lines x samples",
    "wavelengths": "Wavelengths (nm)",
    "pixel_order": "Pixel order",
    "keep_flagged": "Keep flagged pixels",
}
# Where the other flags are found in the window. One that is not listed keeps its own words.
_OTHER_TITLES = {
    "lambda": PARAMETERS["lam"].label,
    "rank": "Materials r",
    "exclude_bands": "Excluded bands",
    "exclude_wavelengths": "Excluded bands",
    "keep_noisy_bands": "Keep noisy bands",
    "library": "Unmix > Load library",
    "endmembers": "Unmix > Unmix with known spectra",
    "reference": "Cover > Load a reference",
    "plots": "Cover > Load plots",
    "draw_plots": "Cover > Draw plots",
    "plot_pairs": "Pairs",
    "reference_pairs": "Pairs",
    "correct_map": "Correct the maps too",
    "apply": "File > Apply a result",
    "classes": "Classes",
    "find": "Search > Find spectra of a library",
    "mask_values": "Codes inside",
    "stack": "File > Open bands as one cube",
    "mask": "Regions",
    "class_column": "Classes by",
    "clip": "Map only that area",
    "overwrite": "Replace earlier results",
    **{name: each.label for name, each in (PARAMETERS | MESMA_PARAMETERS).items()},
}
# The flags whose controls are ticked, and not set to a value.
_TICK_BOXES = ("keep_flagged", "keep_noisy_bands", "overwrite")
# Passages that would not read well with only their flags replaced. They are rewritten first, in
# this order, and only in messages that have a flag.
_REPHRASINGS = {
    "Use --exclude-wavelengths for ranges in nm": "Choose the unit nm for such ranges",
    " If they are spectra as they stand, pass --library-layout rows or columns.": "",
    " (--library-layout rows)": "",
    " (--library-layout columns)": "",
    " (--library-layout long)": "",
    "Say which, or give it wavelengths": "Give it wavelengths",
    "pass --stack": "use --stack",
    "Use --exclude-bands instead": "Exclude band numbers instead",
    "Pass --pixel-order columns or --pixel-order rows": "Set --pixel-order",
    "Try --rank": "Try “Materials r” at",
    " LINESxSAMPLES": "",
    " with one of ": " to one of ",
}
# A flag with any verb before it and any whole number after it: "Pass --rank 4", "(--nodata)".
# Dashes that belong to a file's name, as in "a--b" or "--scene.img", do not match.
_FLAG = re.compile(
    r"(?<![^\s(])(?:(?P<verb>[Pp]ass|[Aa]dd|[Gg]ive) )?"
    r"--(?P<name>[a-z][a-z-]*[a-z])(?![\w/-]|\.\w)(?P<value> -?\d+)?"
)


def in_window_words(message: str) -> str:
    """The message with the window's controls in place of its flags.

    "Pass --rank 4" becomes "Set “Materials r” to 4".
    """
    if "--" in message:
        for passage, replacement in _REPHRASINGS.items():
            message = message.replace(passage, replacement)
    return _FLAG.sub(_words_for_flag, message)


def _words_for_flag(match: re.Match[str]) -> str:
    name = match["name"].replace("-", "_")
    words = _control_for(name)
    if match["verb"]:
        verb = "tick" if name in _TICK_BOXES else "set"
        if match["verb"][0].isupper():
            verb = verb.capitalize()
        words = f"{verb} {words}"
    if match["value"]:  # which begins with its space
        words += f" to{match['value']}"
    return words


def _control_for(name: str) -> str:
    """The quoted title of a flag's control, and its dialog if it is a reading option."""
    if name in READING_TITLES:
        return f"“{READING_TITLES[name]}” in {_READING_DIALOG}"
    title = _OTHER_TITLES.get(name) or name.replace("_", " ").capitalize()
    return f"“{title}”"
