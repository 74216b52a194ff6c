"""`--headless`: many cubes, one recipe."""
