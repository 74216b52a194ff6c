"""ENVI's format: a flat binary file beside a text header.

`io.cubes.envi` makes a cube of it, and `io.libraries.envi` a spectral library.
"""
