"""File structures and conventions that cubes, libraries and masks have in common."""
