"""Where minerals have the absorptions that tell them apart, and what else absorbs there."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, eq=False)
class DiagnosticRange:
    """A range of wavelengths, and the minerals that compete in it. Wavelengths are in nm.

    key: a word for it in file and layer names.
    title: what is mapped, in words.
    window: the bands that are fitted. Their weights fall to 0 over `taper` at either end, so that
        little depends on just where it ends.
    core: what a cube must cover of it, with no step or band wider than `widest_step`.
    bend_width: over what distance the continuum bends.
    min_fit: the least share that a fit must explain of what the look-alikes leave unexplained.
    minerals: those that are looked for in any library.
    takes_any_mineral: whether a library of few minerals has all of them looked for.
    rivals: minerals of the library that are fitted so as not to be taken for those, but not mapped.
    look_alikes: reflectance at `look_alike_nm` of other things that are fitted for that reason.
    """

    key: str
    title: str
    window: tuple[float, float]
    taper: float
    core: tuple[float, float]
    widest_step: float
    bend_width: float
    min_fit: float
    minerals: tuple[str, ...]
    takes_any_mineral: bool = False
    rivals: tuple[str, ...] = ()
    look_alike_nm: tuple[float, ...] = ()
    look_alikes: Mapping[str, tuple[float, ...]] = field(default_factory=dict)


# Reflectance x 1000 every 20 nm from 2000 nm, from USGS splib07 (Kokaly et al. 2017, public
# domain): Oak-Leaf-1, Grass_Golden_Dry GDS480, Oak-Leaf-2 and Plastic_HDPE GDS384.
# fmt: off
_ORGANIC_LOOK_ALIKES = {
    "green leaves": (143, 160, 173, 184, 197, 208, 217, 224, 231, 239, 247, 251,
                     244, 227, 211, 196, 188, 179, 170, 162, 152, 142, 131),
    "dry grass": (276, 273, 255, 237, 228, 226, 228, 234, 240, 245, 250, 251,
                  238, 217, 206, 200, 195, 194, 196, 198, 197, 191, 179),
    "dry leaves": (428, 416, 383, 353, 344, 337, 332, 327, 328, 339, 355, 366,
                   354, 317, 290, 268, 272, 269, 272, 278, 279, 272, 257),
    "plastic or tar": (228, 222, 225, 225, 245, 259, 266, 264, 262, 249, 223, 190,
                       157, 123, 84, 60, 59, 61, 57, 56, 54, 55, 55),
}
# The same dry grass, and Tumbleweed ANP92-2C, every 50 nm from 450 nm.
_BROWN_LOOK_ALIKES = {
    "dry grass": (89, 128, 163, 196, 226, 254, 280, 298, 312, 322,
                  331, 336, 343, 351, 353, 351, 361, 370, 364),
    "dry shrubs": (80, 112, 148, 191, 232, 269, 302, 331, 354, 372,
                   381, 390, 402, 413, 412, 405, 417, 430, 412),
}
# fmt: on

# Combinations of the vibrations of Al-OH, Fe-OH, Mg-OH, Si-OH, NH₄ and CO₃.
VIBRATIONS = DiagnosticRange(
    key="2um",
    title="clays, micas, sulphates and carbonates near 2.2 µm",
    # Between carbon dioxide's band at 2010 nm and the noise beyond 2400 nm.
    window=(2010.0, 2400.0),
    # `benchmarks minerals`. Without it, the map of Cuprite depends on the last two bands.
    taper=100.0,
    # From before alunite's band at 2170 nm to beyond calcite's at 2340 nm.
    core=(2120.0, 2350.0),
    # Kaolinite's two bands are 40 nm apart, and need a sample between them.
    widest_step=22.0,
    # Three times the width of these absorptions.
    bend_width=150.0,
    # `benchmarks minerals`: dry plants reach about 0.35, and at 0.7 the weak clay bands of
    # Cuprite's playa are lost.
    min_fit=0.5,
    # The common minerals of weathering and alteration. Rare ones would only win by chance.
    minerals=(
        *("Kaolinite", "Halloysite", "Dickite", "Pyrophyllite", "Gibbsite"),
        *("Montmorillonite", "Nontronite", "Saponite"),
        *("Muscovite", "Illite", "Phlogopite", "Chlorite", "Serpentine", "Talc"),
        *("Actinolite", "Tremolite", "Epidote", "Prehnite"),
        *("Alunite", "Jarosite", "Gypsum"),
        *("Calcite", "Dolomite", "Magnesite"),
        *("Buddingtonite", "Chalcedony", "Opal"),
    ),
    takes_any_mineral=True,
    look_alike_nm=tuple(range(2000, 2441, 20)),
    look_alikes=_ORGANIC_LOOK_ALIKES,
)

# The crystal-field bands of ferric iron.
IRON = DiagnosticRange(
    key="1um",
    title="iron oxides near 1 µm",
    # Up to water vapour's band. Below 600 nm all brown ground would pass for goethite.
    window=(600.0, 1300.0),
    # Six bands or so, which keeps most of goethite's band at 660 nm.
    taper=60.0,
    # From the peak near 750 nm to beyond goethite's band at 930 nm, which a silicon sensor reaches.
    core=(720.0, 980.0),
    # Hematite's band is some 70 nm short of goethite's.
    widest_step=40.0,
    # The width of these absorptions. At twice this, three times as many other minerals pass.
    bend_width=300.0,
    # `benchmarks minerals`. Bands this broad are more easily fitted by chance.
    min_fit=0.7,
    minerals=("Hematite", "Goethite", "Jarosite"),
    # Ferrous iron absorbs from 900 to 1100 nm too.
    rivals=("Olivine", "Enstatite", "Pigeonite", "Augite", "Diopside", "Actinolite", "Chlorite"),
    look_alike_nm=tuple(range(450, 1351, 50)),
    look_alikes=_BROWN_LOOK_ALIKES,
)

# In the order in which they are mapped and listed.
DIAGNOSTIC_RANGES = (VIBRATIONS, IRON)
