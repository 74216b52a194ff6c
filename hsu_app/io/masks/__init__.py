"""Masks: where in a cube to learn from, given as an image or as polygons."""
