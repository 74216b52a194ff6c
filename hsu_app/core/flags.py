"""What a product's quality layers say against its pixels."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array

# With a smaller share of it clear, a scene is called nearly all cloud. A judgement.
MIN_CLEAR_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Flags:
    """The pixels, values and bands that a product flags as cloud or as flawed.

    summary: how much is flagged, and for what, in words.
    pixels: lines x samples, true where a whole pixel is flagged.
    values: the same for single values: lines x samples x bands, with eight bands to a byte.
    bands: those that are flagged in most pixels, and so left out altogether.
    clear_share: the share of the pixels with data that are clear.
    """

    summary: str
    pixels: Array
    values: Array | None = None
    bands: tuple[int, ...] = ()
    clear_share: float = 1.0

    @property
    def note_if_left_out(self) -> str:
        """The warning for a cube that is read without what is flagged."""
        note = f"Left out as the product flags them: {self.summary}. --keep-flagged keeps them."
        if self.clear_share < MIN_CLEAR_SHARE:
            return (
                f"The scene is nearly all cloud or flaws: {self.clear_share:.0%} is clear. {note}"
            )
        return note

    @property
    def note_if_kept(self) -> str:
        """The warning for a cube that is read with it."""
        return f"Kept although the product flags them: {self.summary}."

    def where(self, lines: slice, chosen: tuple[Array | slice, ...], bands: int) -> Array:
        """Returns a mask of what is flagged in these lines' chosen pixels.

        Its last axis has the cube's number of `bands`, or is 1 long if only whole pixels are.
        """
        flagged_pixels = self.pixels[lines][chosen][..., None]
        if self.values is None:
            return flagged_pixels
        packed = self.values[lines][chosen]
        if not packed.any():
            return flagged_pixels
        return flagged_pixels | np.unpackbits(packed, axis=-1, count=bands).view(bool)
