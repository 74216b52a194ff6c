"""Messages are written for the command line; this gives them the window's names for things."""

import re

from hsu_app.core.class_methods import MESMA_PARAMETERS
from hsu_app.core.methods import PARAMETERS

_READING = "File > Reading options"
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
_SWITCHES = ("keep_flagged", "keep_noisy_bands", "overwrite")
_PHRASES = {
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
_FLAG = re.compile(
    r"(?<![^\s(])(?:(?P<verb>[Pp]ass|[Aa]dd|[Gg]ive) )?"
    r"--(?P<name>[a-z][a-z-]*[a-z])(?![\w/-]|\.\w)(?P<value> -?\d+)?"
)


def in_window_words(message: str) -> str:
    for phrase, other in _PHRASES.items() if "--" in message else ():
        message = message.replace(phrase, other)
    return _FLAG.sub(_control, message)


def _control(found: re.Match[str]) -> str:
    name = found["name"].replace("-", "_")
    words = []
    if found["verb"]:
        verb = "tick" if name in _SWITCHES else "set"
        words.append(verb.capitalize() if found["verb"][0].isupper() else verb)
    title = (
        READING_TITLES.get(name) or _OTHER_TITLES.get(name) or name.replace("_", " ").capitalize()
    )
    words.append(f"“{title}” in {_READING}" if name in READING_TITLES else f"“{title}”")
    return " ".join(words) + (f" to{found['value']}" if found["value"] else "")
