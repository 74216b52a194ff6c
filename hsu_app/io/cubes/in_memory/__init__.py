"""Cubes of Python objects: arrays, xarray's DataArrays and the images of `spectral`."""
