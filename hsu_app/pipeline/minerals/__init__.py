"""Maps of minerals, from the absorption features in each pixel."""
