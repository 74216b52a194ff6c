"""Fractions of classes, each of which has many spectra.

`library` sorts spectra into classes, and `labelled_places` takes them from the cube itself.
`models` turns them into fractions, by regression or MESMA. `pipeline.solve_classes` runs these.
"""
