"""The sizes that several panels share."""

from PySide6.QtCore import QSize

SWATCH_SIZE = QSize(12, 12)  # of the square of colour beside a name, in pixels
PANEL_MARGIN = 3  # in pixels
PICTURE_MARGIN = 2  # around the maps and the spectra, and between them and their bars, in pixels
MIN_LIST_HEIGHT = 3  # in ems, which are heights of a line of text
MAX_NAME_IN_LIST = 24  # in characters
MAX_NAME_IN_SENTENCE = 30  # in characters
# A stretch factor beside which a layout's other stretches, which are 1, get next to nothing.
FILLING_STRETCH = 1000
