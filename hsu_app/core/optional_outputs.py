"""The optional files of a result folder: the word that asks for each, and what it is."""

OPTIONAL_OUTPUTS = {
    "envi": "Abundances as an ENVI image",
    "library": "Endmembers as an ENVI spectral library",
    "classes": "Class map of the dominant material",
    "uncertainty": "Standard deviation of each fraction",
    "mat": "Everything in a MATLAB file",
    "filled": "The cube with its missing values filled in",
}
