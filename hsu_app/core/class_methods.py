"""The ways to estimate class fractions, and their settings."""

from hsu_app.core.methods import Method, Parameter

REGRESSION = "regression"
MESMA = "mesma"


def _limit(name: str, label: str, text: str, default: float, low: float, high: float) -> Parameter:
    return Parameter(f"mesma_{name}", label, text, type(default), default, (low, high))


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
        (
            _limit(
                "min_fraction",
                "Least fraction",
                "A fit with a lower fraction is rejected.",
                -0.05,
                -10,
                1,
            ),
            _limit(
                "max_fraction",
                "Most fraction",
                "A fit with a higher fraction is rejected.",
                1.05,
                0,
                10,
            ),
            _limit(
                "min_shade",
                "Least shade",
                "A fit with less shade is rejected. Lower it to map brighter pixels.",
                0.0,
                -10,
                1,
            ),
            _limit(
                "max_shade",
                "Most shade",
                "A fit with more shade is rejected. Raise it to map darker pixels.",
                0.8,
                -10,
                0.999,
            ),
            _limit(
                "max_rmse",
                "Most RMSE",
                "A fit with a larger error, in reflectance, is rejected. Raise it to map more "
                "pixels.",
                0.025,
                0,
                10,
            ),
            _limit(
                "min_gain",
                "Least gain",
                "A pixel gets one more spectrum only if that lowers its RMSE by this much. Lower "
                "it to map more pixels as mixtures.",
                0.007,
                0,
                10,
            ),
            _limit(
                "max_spectra",
                "Most spectra",
                "How many spectra may be mixed in one pixel, besides shade.",
                2,
                1,
                3,
            ),
            _limit(
                "max_models",
                "Most models",
                "hsu refuses a library that gives more combinations of spectra than this, as it "
                "would take too long.",
                500_000,
                1,
                10**10,
            ),
        ),
    ),
}
MESMA_PARAMETERS = {parameter.name: parameter for parameter in CLASS_METHODS[MESMA].parameters}
