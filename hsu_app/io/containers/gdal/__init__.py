"""Rasters that GDAL reads, and the metadata that it keeps about them."""
