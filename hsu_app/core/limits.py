"""Sizes beyond which input is refused before anything is allocated.

They keep a damaged or hostile file from using up the memory or the disk. Unless a comment gives
another origin, each is a judgement: a round number far above real use, which can be raised.
"""

# Bytes in a header, a metadata file, or a text file of one spectrum.
MAX_HEADER_BYTES = 16 * 2**20
# Bytes in a text table, an unpacked workbook, or a library's values.
MAX_TEXT_BYTES = 512 * 2**20
# Bytes in a file of points or polygons.
MAX_VECTOR_BYTES = 128 * 2**20
# Bytes in an XML file.
MAX_XML_BYTES = 16 * 2**20
# Elements in an XML file.
MAX_XML_ELEMENTS = 500_000

# Bands in a cube.
MAX_BANDS = 10_000
# Lines in a cube.
MAX_LINES = 2**24
# Samples x bands. A line is the least that is read at once.
MAX_LINE_VALUES = 2**27
# Values in a mask, a lookup table or another array that is read whole.
MAX_LAYER_VALUES = 2**28

# Materials that are learned.
MAX_RANK = 50
# Known spectra or classes. A class map has a byte for each pixel, and counts them from 1.
MAX_MATERIALS = 255
# Reference plots in a file.
MAX_PLOTS = 50_000

# Rows in a sheet: as many as Excel has.
MAX_SHEET_ROWS = 2**20
# Cells in a sheet, counting the empty ones before and between the others.
MAX_SHEET_CELLS = 2**25
# Cells that a text table leaves out at the ends of its rows, in all.
MAX_LEFT_OUT_CELLS = 2**23

# Files in a ZIP or a library's folder, variables in a container, or sources in a VRT.
MAX_MEMBERS = 20_000
# Bytes that a ZIP or gzip file unpacks to.
MAX_UNPACKED_BYTES = 64 * 2**30
# Bytes in a tile, strip or chunk, which is the least that is decompressed at once.
MAX_TILE_BYTES = 2 * 2**30
# What is this many times larger unpacked than packed holds no real pixels.
MAX_PACKING_RATIO = 500
# That ratio is held only against what unpacks to more bytes than this.
SUSPECT_BYTES = 2**30
