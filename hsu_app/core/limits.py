"""Sizes beyond which input is refused before anything is allocated. All are far above real use."""

MAX_HEADER_BYTES = 16 * 2**20
MAX_TEXT_BYTES = 512 * 2**20
MAX_BANDS = 10_000
MAX_RANK = 50
MAX_LINE_VALUES = 2**27  # samples x bands; a line is the least that is read at once
MAX_LINES = 2**24
