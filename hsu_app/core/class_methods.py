"""The ways to estimate class fractions, and their settings."""

from hsu_app.core.methods import Method, Parameter

REGRESSION, MESMA = "regression", "mesma"


def _limit(name: str, label: str, text: str, default: float, low: float, high: float) -> Parameter:
    return Parameter(f"mesma_{name}", label, text, type(default), default, (low, high))


CLASS_METHODS = {
    REGRESSION: Method(
        REGRESSION,
        "Regression",
        "Learns the fractions from shaded and noisy mixtures of the classes' spectra. "
        "The most accurate.",
    ),
    MESMA: Method(
        MESMA,
        "MESMA",
        "Tries each spectrum, and each pair from two classes, and keeps the best fit.",
        (
            _limit("min_fraction", "Least fraction", "No fraction may be lower.", -0.05, -10, 1),
            _limit("max_fraction", "Most fraction", "No fraction may be higher.", 1.05, 0, 10),
            _limit("min_shade", "Least shade", "The shade may not be lower.", 0.0, -10, 1),
            _limit("max_shade", "Most shade", "The shade may not be higher.", 0.8, -10, 0.999),
            _limit("max_rmse", "Most RMSE", "The worst fit allowed, in reflectance.", 0.025, 0, 10),
            _limit(
                "min_gain",
                "Least gain",
                "By how much one more spectrum must lower the RMSE.",
                0.007,
                0,
                10,
            ),
            _limit("max_spectra", "Most spectra", "In one pixel, besides shade.", 2, 1, 3),
            _limit(
                "max_models",
                "Most models",
                "With more than this to try on each pixel, hsu stops before it starts.",
                500_000,
                1,
                10**10,
            ),
        ),
    ),
}
MESMA_PARAMETERS = {parameter.name: parameter for parameter in CLASS_METHODS[MESMA].parameters}
