"""Keeping each material's name, colour and place while the solves come and go."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.materials import Tag, is_default_name, unique_name
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Label
from hsu_app.pipeline.identify.material_colours import colours_for
from hsu_app.pipeline.result import Result
from hsu_app.workbench.canvas import Frame


class Identities:
    """The names, colours and order that the user knows the materials and classes by.

    A label stays tied to the spectrum that it was given to, however the materials then move.
    Labels that fit no material on screen are kept for when theirs returns.

    labels: those of the materials.
    class_labels: those of the classes, of which only the colours are kept.

    Attributes:
    origin: a token that copies share, by which undo can tell when all labels were replaced.
    """

    def __init__(self, labels: Sequence[Label] = (), class_labels: Sequence[Label] = ()) -> None:
        self.origin = object()
        self._labels = list(labels)
        self._class_colours = {label.name: label.colour for label in class_labels}
        # For each component on screen, its slot: the index of its label in `_labels`.
        self._slots: list[int] = []
        # The slots of each solution seen since the last edit, by its columns. Labels that were
        # added since must not change how it looks when it comes back.
        self._slots_by_solution: dict[frozenset[bytes], dict[bytes, int]] = {}

    @property
    def labels(self) -> tuple[Label, ...]:
        """The labels of the materials on screen, and of those that may return."""
        return tuple(self._labels)

    @property
    def names(self) -> list[str]:
        """The name in each of the `labels`."""
        return [label.name for label in self._labels]

    @classmethod
    def of(cls, *recipes: Recipe | None) -> "Identities":
        """Gathers the recipes' labels, which name materials unless their recipe has classes."""
        labels: list[Label] = []
        class_labels: list[Label] = []
        for recipe in recipes:
            if recipe is None:
                continue
            if recipe.classes is None:
                labels += recipe.labels
            elif recipe.classes:
                class_labels += recipe.labels
        return cls(labels, class_labels)

    def copy(self) -> "Identities":
        """A copy that later changes to this one leave alone, with the same `origin`."""
        other = Identities(self._labels)
        other.origin = self.origin
        other._class_colours = dict(self._class_colours)
        other._slots = list(self._slots)
        other._slots_by_solution = dict(self._slots_by_solution)
        return other

    def apply_to(self, frame: Frame) -> Frame:
        """Gives a new frame the names, colours and order that the user knows.

        A final frame gets a recipe that reproduces these, and its new materials get labels.
        """
        if frame.result.classes is not None:
            return self._apply_to_classes(frame)

        as_solved = frame.result
        result, labelling = as_solved.labelled(self._labels, self._remembered_pairs(as_solved))
        self._slots = labelling.labels_used
        frame = frame.showing(result, labelling.order)
        if frame.final:
            self._add_newcomers(result)
            self._remember(result)

        is_in_order = labelling.order == sorted(labelling.order)
        if is_in_order and result.tags == as_solved.tags and not as_solved.recipe.labels:
            return frame
        return _with_labels(frame, result.labels() if frame.final else self._labels)

    def retag(self, frame: Frame, tags: Sequence[Tag]) -> Frame:
        """Records a name and a colour for each component, and returns the frame with them.

        frame: the last that `apply_to` or this returned.
        """
        if frame.result.classes is not None:
            self.colour_classes(tags)
            return self._apply_to_classes(frame)

        before = frame.result
        after = replace(before, tags=tuple(tags))
        self._add_newcomers(before)
        self._update_labels(before, after)
        self._rename_absent_materials(set(after.names) - set(before.names))
        self._slots_by_solution.clear()
        self._remember(after)

        pairs = {slot: k for k, slot in enumerate(self._slots)}
        relabelled, _ = before.labelled(self._labels, pairs)
        frame = frame.showing(replace(after, notes=relabelled.notes))
        return _with_labels(frame, after.labels())

    def class_colours(self, names: Sequence[str]) -> dict[str, str]:
        """A colour for each class. One that is not mapped yet gets what its name suggests."""
        known = self._known_class_colours(names)
        new_names = [name for name in names if name not in known]
        no_spectra = np.zeros((0, len(new_names)))
        colours = colours_for(new_names, no_spectra, None, known.values())
        return known | dict(zip(new_names, colours, strict=True))

    def colour_classes(self, tags: Sequence[Tag]) -> None:
        """Records the colour of the class that each tag names."""
        self._class_colours |= {tag.name: tag.colour for tag in tags}

    def _known_class_colours(self, names: Sequence[str]) -> dict[str, str]:
        return {name: self._class_colours[name] for name in names if name in self._class_colours}

    def _apply_to_classes(self, frame: Frame) -> Frame:
        """Gives a frame of classes their colours. A class is known by its name, so that is all."""
        as_solved = frame.result
        known = self._known_class_colours(as_solved.names)
        new = [k for k, name in enumerate(as_solved.names) if name not in known]
        new_names = [as_solved.names[k] for k in new]
        new_spectra = as_solved.endmembers[:, new]
        colours = colours_for(new_names, new_spectra, as_solved.wavelengths, known.values())

        result = as_solved.recoloured(known | dict(zip(new_names, colours, strict=True)))
        self.colour_classes(result.tags)
        if result.tags == as_solved.tags and not as_solved.recipe.labels:
            return frame
        return _with_labels(frame.showing(result), result.labels())

    def _update_labels(self, before: Result, after: Result) -> None:
        """Ties each new name to its component's spectrum of now. A new colour moves no tie."""
        names = [tag.name for tag in after.tags]
        for slot, old_tag, label in zip(self._slots, before.tags, after.labels(), strict=True):
            is_renamed = label.name != old_tag.name
            is_newly_merged = names.count(label.name) > 1 and label.name != self._labels[slot].name
            if is_renamed or is_newly_merged:
                self._labels[slot] = label
            else:
                self._labels[slot] = replace(self._labels[slot], colour=label.colour)

    def _rename_absent_materials(self, new_names: set[str]) -> None:
        """Keeps an absent material from coming back merged with one that has taken its name."""
        for slot, label in enumerate(self._labels):
            if slot not in self._slots and label.name in new_names:
                name = unique_name(f"{label.name} (earlier)", self.names)
                self._labels[slot] = _renamed(label, name)

    def _add_newcomers(self, result: Result) -> None:
        """Adds a label for each of the result's components that has none.

        A name that came from a library or a known spectrum is that solve's, and is not kept.
        """
        for label in result.labels()[len(self._slots) :]:
            if not is_default_name(label.name):
                taken = {*result.names, *self.names}
                numbered = (f"Material {number}" for number in itertools.count(1))
                label = _renamed(label, next(name for name in numbered if name not in taken))
            self._slots = [*self._slots, len(self._labels)]
            self._labels.append(label)

    def _remember(self, result: Result) -> None:
        """Records the slots of this solution, unless two of its columns cannot be told apart."""
        columns = _column_keys(result)
        if len(set(columns)) == result.rank:
            slots = dict(zip(columns, self._slots, strict=True))
            self._slots_by_solution[frozenset(columns)] = slots

    def _remembered_pairs(self, result: Result) -> dict[int, int] | None:
        """The component for each slot, if this very solution has been seen since the last edit."""
        columns = _column_keys(result)
        slots = self._slots_by_solution.get(frozenset(columns))
        if not slots:
            return None
        return {slots[column]: k for k, column in enumerate(columns)}


def _column_keys(result: Result) -> list[bytes]:
    return [column.tobytes() for column in result.W.T]


def _renamed(label: Label, name: str) -> Label:
    return replace(label, spectrum=replace(label.spectrum, name=name))


def _with_labels(frame: Frame, labels: Sequence[Label]) -> Frame:
    result = frame.result
    return frame.showing(replace(result, recipe=result.recipe.changed(labels=labels)))
