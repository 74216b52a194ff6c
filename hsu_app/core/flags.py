"""What a product's quality layers say against its pixels."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array

# With less of it clear, a scene is called nearly all cloud.
LEAST_CLEAR_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Flags:
    """`summary` says how much is flagged, and for what."""

    summary: str
    pixels: Array  # lines x samples
    values: Array | None = None  # lines x samples x bands, with eight bands to a byte
    bands: tuple[int, ...] = ()  # flagged in most pixels, and so left out altogether
    clear_share: float = 1.0  # of the pixels that have data

    @property
    def note_if_left_out(self) -> str:
        note = f"Left out as the product flags them: {self.summary}. --keep-flagged keeps them."
        if self.clear_share < LEAST_CLEAR_SHARE:
            return (
                f"The scene is nearly all cloud or flaws: {self.clear_share:.0%} is clear. {note}"
            )
        return note

    @property
    def note_if_kept(self) -> str:
        return f"Kept although the product flags them: {self.summary}."

    def where(self, lines: slice, chosen: tuple[Array | slice, ...], bands: int) -> Array:
        """True for each flagged value of these lines' chosen pixels, or of one for all bands."""
        flagged = self.pixels[lines][chosen][..., None]
        if self.values is not None and (packed := self.values[lines][chosen]).any():
            return flagged | np.unpackbits(packed, axis=-1, count=bands).view(bool)
        return flagged
