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
from hsu_app.pipeline.applying import applied, check_nothing_is_learned, recipe_for_applying
from hsu_app.pipeline.assess.assessment import Assessment
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.result import Result
from hsu_app.results import pictures
from hsu_app.results.applying import is_made_from
from hsu_app.results.cover_files import cover_of
from hsu_app.results.figures.plots import spectra_drawing
from hsu_app.results.report import fingerprint

# How many materials the `repr` names, which keeps it to a line.
_MOST_NAMES_IN_REPR = 4
_NOTE_ON_COVER_RANGE = (
    "The lows and highs are the model's own range, which leaves out the map's bias. For an "
    "interval to quote, see draw_plots and adjusted_cover."
)


class Unmixing(Result):
    """A cube's materials or classes and their maps, made by `unmix`, `load` or `transform`.

    A pixel ≈ brightness x Σ abundance x endmember. The maps are worked out on first use.

    names: the materials' names, in the order of `endmembers` and `abundances`.
    rank: how many spectra were fitted, before any were merged.
    endmembers: the materials' spectra as bands used x materials, in the cube's units.
    bands: the numbers, from 1, of the cube's bands that were used.
    wavelengths: those bands' centres in nm, or None if the cube has none.
    abundances: the fractions as lines x samples x materials; NaN where there is no data.
    uncertainty: the standard deviation of each fraction, as lines x samples x materials.
    brightness: each pixel's light as lines x samples, where 1 is that of the endmembers.
    rmse: the root mean square error of each pixel's fit as lines x samples, in the cube's units.
    relative_error: ‖X - WH‖ / ‖X‖, where X is the valid pixels on the bands used, and WH their fit.
    converged: False if the solver was still moving at its iteration limit.
    decision: what hsu chose for this scene and why; empty if it was given a λ.
    cube: the `Cube` that it was made from.
    recipe: the `Recipe` that it was made with.

    Those are public, and so are `assessment`, `warnings`, `cover`, `transform`, `to_xarray` and
    `plot`.
    """

    @classmethod
    def of(cls, result: Result) -> "Unmixing":
        """Wraps a result of the pipeline. Not public."""
        return cls(**_fields_of(result))

    @property
    def pipeline_result(self) -> Result:
        """The same result as the pipeline has it, whose sentences are a report's. Not public.

        They name the command's flags, where an `Unmixing`'s name Python's keywords.
        """
        return Result(**_fields_of(self))

    @cached_property
    def assessment(self) -> Assessment:
        """How far to trust the maps: a `level` of "good", "doubtful" or "poor", and `reasons`."""
        assessment = self._measured.assessment
        return replace(assessment, reasons=tuple(map(in_python_words, assessment.reasons)))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, and what should not be taken on trust, as sentences."""
        return tuple(map(in_python_words, super().warnings))

    @cached_property
    def cover(self) -> Table:
        """A table of each material's cover and area, with the `rows` of `cover.csv`.

        `cover` is a share of the mapped pixels from 0 to 1, and `area_m2` is None if the pixels'
        size is unknown. The lows and highs are the model's own range, and no interval to quote:
        see `adjusted_cover` for that.
        """
        result, tally = self._result_and_tally
        return Table(cover_of(result, tally).rows, (_NOTE_ON_COVER_RANGE,))

    def transform(self, source: Any, **fields: Any) -> "Unmixing":
        """Maps another cube with these materials or trained classes, and learns nothing.

        source: the other cube, in any form that `unmix` takes.
        fields: those settings of a `Recipe` that belong to a cube, such as `scale` or `mask`.

        Returns a new `Unmixing`, whose maps have the other cube's lines and samples. Names,
        colours, merges, minerals and targets carry over. Read its `assessment`: it says whether
        the materials fit that cube. Spectra are resampled for a cube with other bands, and
        `HsuError` says why if they cannot be.
        """
        check_nothing_is_learned(fields)

        # The result's own file is read as it was then, provided that this gives the same cube.
        is_same_file = is_path(source) and is_made_from(self.cube, source)
        reading = Recipe(**self.recipe.reading()) if is_same_file else Recipe()
        cube, recipe = cube_and_recipe(source, reading, fields)
        is_same_cube = cube.shape == self.cube.shape and fingerprint(cube) == fingerprint(self.cube)
        if is_same_file and not is_same_cube:
            cube, recipe = cube_and_recipe(source, Recipe(), fields)

        # The keywords come last, so that `mask=None` or `find=None` stands too.
        recipe = recipe_for_applying(self, recipe, is_same_cube)
        cube, recipe = cube_and_recipe(cube, recipe, fields)
        return Unmixing.of(run(applied(self._measured, cube, recipe)))

    def to_xarray(self) -> Any:
        """Returns a copy of the result as an xarray Dataset, with the cube's place on the map.

        abundances: along y, x and `material`.
        brightness, rmse: along y and x.
        endmembers: along `band` and `material`, with a `wavelength` in nm if the cube has them.

        The method and the assessment are among its attributes. Raises `HsuError` if xarray is not
        installed.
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
        """Returns a matplotlib Figure of the scene, the maps and the spectra."""
        result, tally = self._result_and_tally
        return display.figure_of([pictures.maps_drawing(result, tally), spectra_drawing(self)])

    def __repr__(self) -> str:
        # Sampling the cube again, as a result of an earlier release needs, is too much for this.
        is_quick_to_assess = self.measurements is not None or self.scene is not None
        verdict = f"; {self.assessment.level}" if is_quick_to_assess else ""
        return f"<Unmixing of {self._title} ({listed(self.names, _MOST_NAMES_IN_REPR)}){verdict}>"

    def _repr_html_(self) -> str:
        result, tally = self._result_and_tally
        maps = pictures.with_cover(pictures.maps_drawing(result, tally).pictures, tally)
        notes = [in_python_words(self.decision), *self.warnings]
        return "".join(
            [
                display.heading_html(f"{self._title}, by {self.method}"),
                display.assessment_html(self.assessment),
                display.gallery_html(maps),
                display.notes_html([note for note in notes if note]),
            ]
        )

    @property
    def _title(self) -> str:
        count = len(self.names)
        contents = counted(count, "material") if self.classes is None else f"{count} classes"
        return f"{self.cube.name}: {contents}"

    @cached_property
    def _measured(self) -> Result:
        """The pipeline's result, with the figures for its assessment."""
        return run(self.pipeline_result.with_measurements())

    @cached_property
    def _result_and_tally(self) -> tuple[Result, Tally]:
        """The pipeline's result, ready to give ranges, and the totals of one pass over its maps."""

        def steps() -> Steps[tuple[Result, Tally]]:
            result = self.pipeline_result
            if result.classes is None:  # as in an export
                result = yield from result.calibrated()
            channels = pictures.scene_bands(result)[1]
            tally = yield from tallied(result, channels=channels)
            return result, tally

        return run(steps())

    @cached_property
    def _maps(self) -> Maps:
        return run(self.whole_maps())


def _fields_of(result: Result) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}
