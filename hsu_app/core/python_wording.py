"""Messages are written for the command line; this gives them Python's names for things."""

import re

# Those whose names do not follow from their flags.
_KEYWORDS = {"lambda": "lam"}
_SWITCHES = ("clip", "correct_map", "keep_flagged", "keep_noisy_bands", "overwrite")
_PHRASES = {
    "pass --stack": "pass a list of them",
    "name them all with --stack": "pass a list of them all",
    "--no-refine": "refine=False",
    "--shape LINESxSAMPLES": "shape=(lines, samples)",
}
# A flag, and its value if that is a number, a size, or one of the words that flags take.
_FLAG = re.compile(
    r"(?<![^\s(])--(?P<name>[a-z][a-z-]*[a-z])(?![\w/-]|\.\w)"
    r"(?: (?:(?P<lines>\d+)x(?P<samples>\d+)|(?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    r"|(?P<word>column-major|row-major|rows|columns|long|mesma|auto))\b)?"
)


def in_python_words(message: str) -> str:
    """ "Try --rank 4" becomes "Try rank=4", and "with --mask" becomes "with `mask`"."""
    if "--" not in message:
        return message
    for phrase, other in _PHRASES.items():
        message = message.replace(phrase, other)
    return _FLAG.sub(_keyword, message)


def _keyword(found: re.Match[str]) -> str:
    name = found["name"].replace("-", "_")
    name = _KEYWORDS.get(name, name)
    if found["lines"]:
        return f"{name}=({found['lines']}, {found['samples']})"
    if found["number"]:
        return f"{name}={found['number']}"
    if found["word"]:
        return f'{name}="{found["word"]}"'
    return f"{name}=True" if name in _SWITCHES else f"`{name}`"
