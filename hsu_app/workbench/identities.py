"""Keeping each material's name, colour and place while the solves come and go."""

from collections.abc import Sequence
from dataclasses import replace

from hsu_app.core.materials import Tag
from hsu_app.core.spectrum import Label
from hsu_app.workbench.canvas import Frame


class Identities:
    """Labels of materials that a lower rank has dropped are kept for when they return."""

    def __init__(self, labels: Sequence[Label] = ()) -> None:
        self._labels = list(labels)
        self._slots: list[int] = []  # for each component on screen, its place among the labels

    def dress(self, frame: Frame) -> Frame:
        """The frame as the user knows it. A final one gets a recipe that reproduces this."""
        plain = frame.result
        result, found = plain.labelled(self._labels)
        fresh = range(len(self._labels), len(self._labels) + result.rank - len(found.labels_used))
        self._slots = [*found.labels_used, *fresh]
        frame = frame.showing(result, found.order)
        if frame.final:
            self._remember(frame)
        as_solved = found.order == sorted(found.order) and result.tags == plain.tags
        if as_solved and not plain.recipe.labels:
            return frame
        return _with_labels(frame, result.labels() if frame.final else self._labels)

    def retag(self, frame: Frame, tags: Sequence[Tag]) -> Frame:
        """`frame` must be the last that was dressed."""
        result = replace(frame.result, tags=tuple(tags))
        frame = _with_labels(frame.showing(result), result.labels())
        self._remember(frame)
        return frame

    def _remember(self, frame: Frame) -> None:
        names = {tag.name for tag in frame.result.tags}
        before = {self._labels[slot].name for slot in self._slots if slot < len(self._labels)}
        for slot, label in zip(self._slots, frame.result.labels(), strict=True):
            self._labels[slot : slot + 1] = [label]
        # An absent material must not come back merged with one that has since taken its name.
        for slot, label in enumerate(self._labels):
            if slot not in self._slots and label.name in names - before:
                spectrum = replace(label.spectrum, name=f"{label.name} (earlier)")
                self._labels[slot] = replace(label, spectrum=spectrum)


def _with_labels(frame: Frame, labels: Sequence[Label]) -> Frame:
    result = frame.result
    return frame.showing(replace(result, recipe=result.recipe.changed(labels=labels)))
