"""Messages are written for the command line; this gives them Python's names for things."""

import re

# The keywords whose names do not follow from their flags.
_KEYWORDS = {"lambda": "lam"}
# The flags that take no value, and so become keyword=True.
_SWITCHES = ("clip", "correct_map", "keep_flagged", "keep_noisy_bands", "overwrite")
# What cannot be put into Python's words flag by flag.
_PHRASES = {
    "pass --stack": "pass a list of them",
    "name them all with --stack": "pass a list of them all",
    "--no-refine": "refine=False",
    "--shape LINESxSAMPLES": "shape=(lines, samples)",
}
# A flag, and its value if that is a number, a size, or one of the words that flags take:
# "--mask", "--rank 4", "--shape 100x120", "--class-method mesma".
_FLAG = re.compile(
    r"(?<![^\s(])--(?P<name>[a-z][a-z-]*[a-z])(?![\w/-]|\.\w)"
    r"(?: (?:(?P<lines>\d+)x(?P<samples>\d+)|(?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    r"|(?P<word>column-major|row-major|rows|columns|long|mesma|auto))\b)?"
)


def in_python_words(message: str) -> str:
    """Returns a message with Python's keywords in place of the command line's flags.

    "Try --rank 4" becomes "Try rank=4", and "with --mask" becomes "with `mask`".
    """
    if "--" not in message:
        return message
    for phrase, in_python in _PHRASES.items():
        message = message.replace(phrase, in_python)
    return _FLAG.sub(_as_keyword, message)


def _as_keyword(match: re.Match[str]) -> str:
    name = match["name"].replace("-", "_")
    name = _KEYWORDS.get(name, name)
    if match["lines"]:
        return f"{name}=({match['lines']}, {match['samples']})"
    if match["number"]:
        return f"{name}={match['number']}"
    if match["word"]:
        return f'{name}="{match["word"]}"'
    return f"{name}=True" if name in _SWITCHES else f"`{name}`"
