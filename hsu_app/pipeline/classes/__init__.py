"""Fractions of classes, each of which has many spectra.

`library` sorts spectra into classes, by a column that `columns` chooses, and `labelled_places`
takes them from the cube itself. `models` trains a regression on them, and turns pixels into
fractions by that or by MESMA. `pipeline.solve_classes` runs these.
"""
