"""Landsat and Sentinel-2, whose scenes are a file for each band."""
