"""A result as a program gets it: the pipeline's, with what needs files, figures and xarray."""

from dataclasses import fields, replace
from functools import cached_property
from typing import Any

from hsu_app.api import display
from hsu_app.api.datasets import dataset_on
from hsu_app.api.running import run
from hsu_app.api.settings import cube_and_recipe
from hsu_app.core.materials import counted, listed
from hsu_app.core.progress import Steps
from hsu_app.core.python_wording import in_python_words
from hsu_app.core.recipe import Recipe
from hsu_app.core.table import Table
from hsu_app.io.cubes.in_memory.sources import is_path
from hsu_app.pipeline.applying import applied, check_nothing_is_learned, recipe_applying
from hsu_app.pipeline.assess.assessment import Assessment
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.result import Result
from hsu_app.results import pictures
from hsu_app.results.applying import is_made_from
from hsu_app.results.cover_files import cover_of
from hsu_app.results.figures.plots import spectra_drawing
from hsu_app.results.report import fingerprint

_OWN_RANGE = (
    "The lows and highs are the model's own range, which leaves out the map's bias. For an "
    "interval to quote, see draw_plots and adjusted_cover."
)


class Unmixing(Result):
    """A cube's materials or classes and their maps, made by `unmix`, `load` or `transform`.

    A pixel ≈ brightness x Σ abundance x endmember. The maps are worked out on first use.

    names, rank: the materials' names, and how many spectra were fitted before any were merged.
    endmembers: bands used x materials, in the cube's units.
    bands, wavelengths: the numbers from 1 of the bands that were used, and their centres in nm.
    abundances, uncertainty: lines x samples x materials: fractions, and their standard deviations.
    brightness, rmse: lines x samples: each pixel's light, and the error of its fit.
    relative_error: ‖X - WH‖ / ‖X‖.
    converged: False if the solver was still moving at its iteration limit.
    decision: what hsu chose for this scene and why; empty if it was given a λ.
    cube, recipe: what it was made from.

    Those are public, and so are `assessment`, `warnings`, `cover`, `transform`, `to_xarray` and
    `plot`.
    """

    @classmethod
    def of(cls, result: Result) -> "Unmixing":
        return cls(**_fields_of(result))

    @property
    def plain(self) -> Result:
        """As the pipeline has it, whose words are those of a report."""
        return Result(**_fields_of(self))

    @cached_property
    def assessment(self) -> Assessment:
        """How far to trust the maps: a `level` of "good", "doubtful" or "poor", and `reasons`."""
        found = self._measured.assessment
        return replace(found, reasons=tuple(map(in_python_words, found.reasons)))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, and what should not be taken on trust."""
        return tuple(map(in_python_words, super().warnings))

    @cached_property
    def cover(self) -> Table:
        """Each material's cover and area, with the model's own range, as in `cover.csv`."""
        return Table(cover_of(*self._counted).rows, (_OWN_RANGE,))

    def transform(self, source: Any, **fields: Any) -> "Unmixing":
        """Maps another cube with these materials or trained classes, and learns nothing.

        Names, colours, merges, minerals and targets carry over. Spectra are resampled for a cube
        with other bands, and `HsuError` says why if they cannot be. Read the new `assessment`:
        it says whether they fit that cube.

        source: as for `unmix`.
        fields: those settings of a `Recipe` that belong to a cube, such as `scale` or `mask`.
        """
        check_nothing_is_learned(fields)
        is_its_file = is_path(source) and is_made_from(self.cube, source)
        as_it_was_read = Recipe(**self.recipe.reading()) if is_its_file else Recipe()
        cube, recipe = cube_and_recipe(source, as_it_was_read, fields)
        is_own = cube.shape == self.cube.shape and fingerprint(cube) == fingerprint(self.cube)
        if is_its_file and not is_own:
            cube, recipe = cube_and_recipe(source, Recipe(), fields)
        # The keywords come last, so that `mask=None` or `find=None` stands too.
        cube, recipe = cube_and_recipe(cube, recipe_applying(self, recipe, is_own), fields)
        return Unmixing.of(run(applied(self._measured, cube, recipe)))

    def to_xarray(self) -> Any:
        """A Dataset with `abundances` along y, x and `material`, and the cube's place on the map.

        It also has `brightness`, `rmse` and `endmembers`, and the assessment among its attributes.
        """
        variables = {
            "abundances": (("y", "x", "material"), self.abundances.copy()),
            "brightness": (("y", "x"), self.brightness.copy()),
            "rmse": (("y", "x"), self.rmse.copy()),
            "endmembers": (("band", "material"), self.endmembers),
        }
        coordinates: dict[str, Any] = {"material": list(self.names), "band": self.bands}
        if self.wavelengths is not None:
            coordinates["wavelength"] = ("band", self.wavelengths, {"units": "nm"})
        attributes = {
            "method": self.method,
            "assessment": self.assessment.level,
            "reasons": "\n".join(self.assessment.reasons),
        }
        return dataset_on(self.cube, variables, coordinates, attributes)

    def plot(self) -> Any:
        """A matplotlib Figure of the scene, the maps and the spectra."""
        return display.figure_of([pictures.maps_drawing(*self._counted), spectra_drawing(self)])

    def __repr__(self) -> str:
        # Sampling the cube again, as a result of an earlier release needs, is too much for this.
        is_at_hand = self.measurements is not None or self.scene is not None
        verdict = f"; {self.assessment.level}" if is_at_hand else ""
        return f"<Unmixing of {self._title} ({listed(self.names, 4)}){verdict}>"

    def _repr_html_(self) -> str:
        result, tally = self._counted
        shown = pictures.with_cover(pictures.maps_drawing(result, tally).pictures, tally)
        notes = [in_python_words(self.decision), *self.warnings]
        return "".join(
            [
                display.heading(f"{self._title}, by {self.method}"),
                display.assessed(self.assessment),
                display.gallery(shown),
                display.folded_notes([note for note in notes if note]),
            ]
        )

    @property
    def _title(self) -> str:
        kind = counted(len(self.names), "material")
        return f"{self.cube.name}: {kind if self.classes is None else f'{len(self.names)} classes'}"

    @cached_property
    def _measured(self) -> Result:
        return run(self.plain.with_measurements())

    @cached_property
    def _counted(self) -> tuple[Result, Tally]:
        """The result, ready to give ranges, and one pass over its maps."""

        def counting() -> Steps[tuple[Result, Tally]]:
            result = self.plain
            if result.classes is None:  # as in an export
                result = yield from result.calibrated()
            channels = pictures.scene_bands(result)[1]
            return result, (yield from tallied(result, channels=channels))

        return run(counting())

    @cached_property
    def _maps(self) -> Maps:
        return run(self.whole_maps())


def _fields_of(result: Result) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}
