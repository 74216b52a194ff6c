"""The ways to estimate class fractions, and their settings."""

from hsu_app.core.methods import Method, Parameter

REGRESSION = "regression"
MESMA = "mesma"  # multiple endmember spectral mixture analysis


# What MESMA accepts as a fit; docs/classes.md describes them. The `limits` are judgements, which
# refuse only what cannot be meant. Shade stays below 1, which would leave nothing to unmix.
_MESMA_PARAMETERS = (
    Parameter(
        "mesma_min_fraction",
        "Least fraction",
        "A fit with a lower fraction is rejected.",
        kind=float,
        default=-0.05,
        limits=(-10, 1),
    ),
    Parameter(
        "mesma_max_fraction",
        "Most fraction",
        "A fit with a higher fraction is rejected.",
        kind=float,
        default=1.05,
        limits=(0, 10),
    ),
    Parameter(
        "mesma_min_shade",
        "Least shade",
        "A fit with less shade is rejected. Lower it to map brighter pixels.",
        kind=float,
        default=0.0,
        limits=(-10, 1),
    ),
    Parameter(
        "mesma_max_shade",
        "Most shade",
        "A fit with more shade is rejected. Raise it to map darker pixels.",
        kind=float,
        default=0.8,
        limits=(-10, 0.999),
    ),
    Parameter(
        "mesma_max_rmse",
        "Most RMSE",
        "A fit with a larger error, in reflectance, is rejected. Raise it to map more pixels.",
        kind=float,
        default=0.025,
        limits=(0, 10),
    ),
    Parameter(
        "mesma_min_gain",
        "Least gain",
        "A pixel gets one more spectrum only if that lowers its RMSE by this much. Lower it to map "
        "more pixels as mixtures.",
        kind=float,
        default=0.007,
        limits=(0, 10),
    ),
    Parameter(
        "mesma_max_spectra",
        "Most spectra",
        "How many spectra may be mixed in one pixel, besides shade.",
        kind=int,
        default=2,
        limits=(1, 3),
    ),
    Parameter(
        "mesma_max_models",
        "Most models",
        "hsu refuses a library that gives more combinations of spectra than this, as it would take "
        "too long.",
        kind=int,
        default=500_000,
        limits=(1, 10**10),
    ),
)
# The same, by the names of their fields in a recipe.
MESMA_PARAMETERS = {parameter.name: parameter for parameter in _MESMA_PARAMETERS}

CLASS_METHODS = {
    REGRESSION: Method(
        REGRESSION,
        "Regression",
        "Usually the most accurate. Learns to tell the fractions from simulated mixtures of the "
        "classes' spectra, with shade and noise.",
    ),
    MESMA: Method(
        MESMA,
        "MESMA",
        "Tries each spectrum, and each pair from two classes, on every pixel, and keeps the best "
        "fit. A pixel that nothing fits within the limits gets no fractions.",
        _MESMA_PARAMETERS,
    ),
}
