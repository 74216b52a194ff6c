"""Finding the materials: starts, descent, refinement, rank and λ."""
