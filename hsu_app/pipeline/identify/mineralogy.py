"""Which mineral a spectrum is of, going by its name, and which minerals are akin."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hsu_app.core.spectrum import Spectrum


class _ParsedName(NamedTuple):
    mineral: str | None  # that the name begins with
    is_mixture: bool  # whether it names something more


def _word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Synonyms, varieties, and members of a series that reflectance does not tell apart, by the name
# under which geologists map them.
_VARIETIES = {
    "actinolite": "nephrite smaragdite uralite",
    "alunite": "natroalunite",
    "apatite": "chlorapatite fluorapatite hydroxylapatite",
    "biotite": "annite siderophyllite",
    "chlorite": "chamosite clinochlore prochlorite ripidolite thuringite",
    "enstatite": "bronzite hypersthene",
    "goethite": "limonite",
    "gypsum": "selenite",
    "halloysite": "endellite",
    "hematite": "haematite nanohematite specularite",
    "jarosite": "natrojarosite",
    "muscovite": "phengite sericite",
    "olivine": "fayalite forsterite knebelite",
    "palygorskite": "attapulgite",
    "scapolite": "dipyre marialite meionite mizzonite",
    "serpentine": "antigorite chrysotile lizardite",
    "titanite": "sphene",
    "tourmaline": "dravite elbaite schorl",
}
_SPECIES_OF = {word: species for species, words in _VARIETIES.items() for word in words.split()}

# Minerals whose spectra are alike because their structures are.
_GROUPS = {
    "Amphibole": "actinolite amphibole anthophyllite cummingtonite glaucophane hornblende "
    "richterite riebeckite tremolite",
    "Carbonate": "ankerite aragonite calcite dolomite magnesite rhodochrosite siderite "
    "strontianite witherite",
    "Dark mica": "biotite phlogopite",
    "Epidote group": "clinozoisite epidote zoisite",
    "Feldspar": "adularia albite andesine anorthite bytownite feldspar labradorite microcline "
    "oligoclase orthoclase perthite plagioclase sanidine",
    "Garnet": "almandine andradite garnet grossular hydrogrossular pyrope spessartine uvarovite",
    "Hydrated silica": "chalcedony chert opal",
    "Iron oxide": "ferrihydrite goethite hematite lepidocrocite maghemite",
    "Kaolin group": "dickite halloysite kaolin kaolinite nacrite",
    "Pyroxene": "acmite aegirine augite diopside enstatite fassaite hedenbergite jadeite "
    "pigeonite pyroxene spodumene",
    "Smectite": "beidellite hectorite montmorillonite nontronite saponite sauconite smectite",
    "White mica": "illite lepidolite muscovite paragonite",
    "Zeolite": "analcime chabazite clinoptilolite erionite heulandite laumontite mesolite "
    "mordenite natrolite scolecite stilbite zeolite",
}
_GROUP_OF = {word: group for group, words in _GROUPS.items() for word in words.split()}

# Any other word that ends in -ite is taken for a mineral. These are the minerals that do not.
_OTHER_MINERALS = _word_set(
    "beryl borax chrysocolla cinnabar corundum diaspore galena mica nepheline niter psilomelane "
    "quartz rutile spinel sulfur sulphur talc topaz trona xenotime zircon"
)
_LISTED_MINERALS = frozenset({*_VARIETIES, *_SPECIES_OF, *_GROUP_OF, *_OTHER_MINERALS})
# Such as "calcite", but not "white".
_MINERAL_ENDING = re.compile(r"[a-z]{3,}ite")

# Rocks, and words that make a mineral's name that of a rock, a soil or a coat on one.
_ROCK_WORDS = _word_set(
    "amphibolite andesite anorthosite anthracite basalt bauxite bentonite carbonatite coat coatd "
    "coated coating dacite diorite dunite eclogite evaporite film gneiss granite granodiorite "
    "granulite gravel hornfels ignimbrite kimberlite laterite latite lignite limestone marble "
    "meteorite migmatite mix mixture monzonite mx norite pegmatite peridotite phonolite phyllite "
    "pyroxenite qtzite quartzite rhyolite rock sand sandstone schist serpentinite shale skarn soil "
    "syenite tonalite tuff"
)
# Words that make it that of something made or grown.
_MADE_OR_GROWN_WORDS = _word_set(
    "bakelite board brick cement composite concrete dynamite fabric graphite leaf masonite "
    "mesquite offwhite paint pigment plaster plastic roof satellite shingle tile wallboard"
)
# ECOSTRESS's library, among others, says what each spectrum is under this heading.
_TYPE_TITLE = "type"
# Such as "manmade" or "Vegetation".
_NON_MINERAL_TYPES = re.compile(
    r"man.?made|rock|soil|vegetation|water|meteorite|lunar", re.IGNORECASE
)

# What may stand before a mineral in the name of its variety, as in Na-Montmorillonite.
_PREFIXES = _word_set("al ammonio ammonium ca fe hydroxyl k mg na nh pitch")
# Such as the "#5 " before a name in a numbered list.
_NUMBERING = re.compile(r"^[\W\d_]+")
# The word that starts a sample's code or a formula, as HS48 and CaCO3 do.
_CODE = re.compile(r"\s\S*(\d|[A-Z]{2})")
# A plus before a word, with or without its share. The plus of a charge, as in Fe+3O, is none.
_PLUS = re.compile(r"\+\s*[\d.%]*[A-Za-z][A-Za-z-]{2}")
# The place between two minerals that are written as one word, as in AluniteKaolinite.
_JOINT = re.compile(r"(?<=ite)(?=[A-Z][a-z])")
# In letters. USGS shortens a second mineral's name to as few as this, as in Kaolin_Smect.
_SHORTEST_ABBREVIATION = 4


def mineral_of(spectrum: Spectrum) -> str | None:
    """The one mineral that a spectrum is of, such as "Alunite" for "Alunite_K CU98-5C".

    None for a mixture, a rock, and whatever is no mineral.
    """
    for title, text in spectrum.attributes.items():
        if title.lower() == _TYPE_TITLE and _NON_MINERAL_TYPES.search(text):
            return None
    parsed = _parse_name(spectrum.name)
    return None if parsed.is_mixture else parsed.mineral


def mineral_places(spectra: Sequence[Spectrum]) -> list[int]:
    """The places in a library, from 0, of the spectra that are of one mineral."""
    return [place for place, spectrum in enumerate(spectra) if mineral_of(spectrum)]


def is_mixture(name: str) -> bool:
    """Whether a name is that of a mixture, such as "Calcite+Talc" or "Jarosite_on_Qtzite"."""
    return _parse_name(name).is_mixture


def group_of(mineral: str) -> str:
    """A mineral's group, such as "White mica" for "Illite"; or itself, if it has no close kin."""
    return _GROUP_OF.get(mineral.lower(), mineral)


@lru_cache(maxsize=2**14)
def _parse_name(name: str) -> _ParsedName:
    has_plus = _PLUS.search(name) is not None
    words = _words_before_code(name)
    if not words or not _MADE_OR_GROWN_WORDS.isdisjoint(words):
        return _ParsedName(None, has_plus)
    leading = _species(words[0])
    if leading is None:
        return _ParsedName(None, has_plus)

    has_more = any(word in _ROCK_WORDS or _is_second_mineral(word, leading) for word in words[1:])
    return _ParsedName(leading.capitalize(), has_plus or has_more)


def _words_before_code(name: str) -> list[str]:
    """The name's words in lower case, without its numbering, prefixes and sample's code."""
    unnumbered = _NUMBERING.sub("", name)
    before_code = _CODE.split(unnumbered, maxsplit=1)[0]
    words = re.findall(r"[a-z]+", _JOINT.sub(" ", before_code).lower())
    return [word for word in words if word not in _PREFIXES]


def _species(word: str) -> str | None:
    """The mineral that a word stands for, such as "chlorite" for "clinochlore"; or None."""
    sounds_like_mineral = _MINERAL_ENDING.fullmatch(word) and word not in _ROCK_WORDS
    if word in _LISTED_MINERALS or sounds_like_mineral:
        return _SPECIES_OF.get(word, word)
    return None


def _is_second_mineral(word: str, leading: str) -> bool:
    """Whether a word names a second mineral, and not the same one again or its group."""
    if len(word) < _SHORTEST_ABBREVIATION or word == group_of(leading).lower():
        return False
    if _species(word):
        return _species(word) != leading
    abbreviated = {_species(mineral) for mineral in _LISTED_MINERALS if mineral.startswith(word)}
    return bool(abbreviated) and leading not in abbreviated
