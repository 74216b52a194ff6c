"""Pixels in any format: which way round they lie, and how they are read by lines."""
