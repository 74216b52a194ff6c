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
    """A label stays tied to the spectrum that it was given to, however the materials then move.

    Labels that fit no material on screen are kept for when theirs returns.
    """

    def __init__(self, labels: Sequence[Label] = (), of_classes: Sequence[Label] = ()) -> None:
        self.origin = object()  # shared by copies, so that undo can tell when all were replaced
        self._labels = list(labels)
        self._class_colours = {label.name: label.colour for label in of_classes}
        self._slots: list[int] = []  # for each component on screen, its place among the labels
        # The slots of each solution seen since the last edit, by its columns. Labels that were
        # added since must not change how it looks when it comes back.
        self._seen: dict[frozenset[bytes], dict[bytes, int]] = {}

    @property
    def labels(self) -> tuple[Label, ...]:
        """Of the materials on screen, and of those that may return."""
        return tuple(self._labels)

    @property
    def names(self) -> list[str]:
        return [label.name for label in self._labels]

    @classmethod
    def of(cls, *recipes: Recipe | None) -> "Identities":
        """From their labels, which name materials unless the recipe has classes."""
        given = [recipe for recipe in recipes if recipe is not None]
        labels = [label for each in given if each.classes is None for label in each.labels]
        return cls(labels, [label for each in given if each.classes for label in each.labels])

    def copy(self) -> "Identities":
        other = Identities(self._labels)
        other._class_colours = dict(self._class_colours)
        other._slots = list(self._slots)
        other.origin = self.origin
        other._seen = dict(self._seen)
        return other

    def dress(self, frame: Frame) -> Frame:
        """The frame as the user knows it. A final one gets a recipe that reproduces this."""
        if frame.result.classes is not None:
            return self._dress_classes(frame)
        plain = frame.result
        columns = _columns(frame.result)
        seen = self._seen.get(frozenset(columns))
        pairs = {seen[column]: k for k, column in enumerate(columns)} if seen else None
        result, found = plain.labelled(self._labels, pairs)
        self._slots = found.labels_used
        frame = frame.showing(result, found.order)
        if frame.final:
            self._add_newcomers(result)
            self._remember(result)
        as_solved = found.order == sorted(found.order) and result.tags == plain.tags
        if as_solved and not plain.recipe.labels:
            return frame
        return _with_labels(frame, result.labels() if frame.final else self._labels)

    def retag(self, frame: Frame, tags: Sequence[Tag]) -> Frame:
        """`frame` must be the last that was dressed."""
        if frame.result.classes is not None:
            self.colour_classes(tags)
            return self._dress_classes(frame)
        self._add_newcomers(before := frame.result)
        result = replace(before, tags=tuple(tags))
        for slot, old, label in zip(self._slots, before.tags, result.labels(), strict=True):
            is_merged = [tag.name for tag in tags].count(label.name) > 1
            if label.name != old.name or (is_merged and label.name != self._labels[slot].name):
                self._labels[slot] = label
            else:
                self._labels[slot] = replace(self._labels[slot], colour=label.colour)
        # An absent material must not come back merged with one that has since taken its name.
        for slot, label in enumerate(self._labels):
            if slot not in self._slots and label.name in set(result.names) - set(before.names):
                earlier = unique_name(
                    f"{label.name} (earlier)", (each.name for each in self._labels)
                )
                self._labels[slot] = _renamed(label, earlier)
        self._seen.clear()
        self._remember(result)
        pairs = {slot: k for k, slot in enumerate(self._slots)}
        notes = before.labelled(self._labels, pairs)[0].notes
        return _with_labels(frame.showing(replace(result, notes=notes)), result.labels())

    def class_colours(self, names: Sequence[str]) -> dict[str, str]:
        """Also of classes that are not mapped yet, as far as their names say."""
        kept = {name: self._class_colours[name] for name in names if name in self._class_colours}
        new = [name for name in names if name not in kept]
        colours = colours_for(new, np.zeros((0, len(new))), None, kept.values())
        return kept | dict(zip(new, colours, strict=True))

    def colour_classes(self, tags: Sequence[Tag]) -> None:
        self._class_colours |= {tag.name: tag.colour for tag in tags}

    def _dress_classes(self, frame: Frame) -> Frame:
        """A class is known by its name, so only its colour has to be kept."""
        plain = frame.result
        kept = {
            name: self._class_colours[name] for name in plain.names if name in self._class_colours
        }
        new = [k for k, name in enumerate(plain.names) if name not in kept]
        names = [plain.names[k] for k in new]
        colours = colours_for(names, plain.endmembers[:, new], plain.wavelengths, kept.values())
        result = plain.recoloured(kept | dict(zip(names, colours, strict=True)))
        self.colour_classes(result.tags)
        if result.tags == plain.tags and not plain.recipe.labels:
            return frame
        return _with_labels(frame.showing(result), result.labels())

    def _add_newcomers(self, result: Result) -> None:
        """A name that came from a library or a known spectrum is that solve's, and is not kept."""
        for label in result.labels()[len(self._slots) :]:
            if not is_default_name(label.name):
                taken = {*result.names, *(each.name for each in self._labels)}
                numbered = (f"Material {n}" for n in itertools.count(1))
                label = _renamed(label, next(name for name in numbered if name not in taken))
            self._slots = [*self._slots, len(self._labels)]
            self._labels.append(label)

    def _remember(self, result: Result) -> None:
        if len(set(columns := _columns(result))) == result.rank:
            self._seen[frozenset(columns)] = dict(zip(columns, self._slots, strict=True))


def _columns(result: Result) -> list[bytes]:
    return [column.tobytes() for column in result.W.T]


def _renamed(label: Label, name: str) -> Label:
    return replace(label, spectrum=replace(label.spectrum, name=name))


def _with_labels(frame: Frame, labels: Sequence[Label]) -> Frame:
    result = frame.result
    return frame.showing(replace(result, recipe=result.recipe.changed(labels=labels)))
