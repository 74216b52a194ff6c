"""Points and polygons with their attributes: reading them, and laying them on a cube."""
