"""File structures and conventions that cubes, libraries and masks have in common.

There is a package for each family of formats, and three that they all draw on: `files`, `arrays`
and `bands`.
"""
