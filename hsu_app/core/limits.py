"""Sizes beyond which input is refused before anything is allocated. All are far above real use."""

MAX_HEADER_BYTES = 16 * 2**20
MAX_TEXT_BYTES = 512 * 2**20
MAX_BANDS = 10_000
MAX_RANK = 50  # of learned materials
MAX_MATERIALS = 255  # known spectra or classes; a class map has a byte for each pixel
MAX_LINE_VALUES = 2**27  # samples x bands; a line is the least that is read at once
MAX_LINES = 2**24
MAX_XML_BYTES = 16 * 2**20
MAX_XML_ELEMENTS = 500_000
MAX_SHEET_ROWS = 2**20  # as many as Excel has
MAX_SHEET_CELLS = 2**25  # counting the empty ones before and between the others
MAX_UNPACKED_BYTES = 64 * 2**30  # of a ZIP or gzip file
MAX_TILE_BYTES = 2 * 2**30  # a tile, strip or chunk is the least that is decompressed at once
MAX_MEMBERS = 20_000  # files in a ZIP, variables in a container, sources in a VRT
MAX_LAYER_VALUES = 2**28  # in a mask, a lookup table or another array that is read whole
MAX_VECTOR_BYTES = 128 * 2**20
MAX_PLOTS = 50_000
# Beyond this size, what is this many times larger unpacked than packed holds no real pixels.
SUSPECT_BYTES = 2**30
MAX_PACKING_RATIO = 500
MAX_LEFT_OUT_CELLS = 2**23  # at the ends of a text table's rows
