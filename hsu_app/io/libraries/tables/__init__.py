"""Spectra in tables: text or a workbook → a `Grid` → its possible readings → the best one.

`text.py` and `workbook.py` give rows of cells, which `parsing.py` turns into a `Grid`. Each
reading of it needs a `BandAxis`: `wide.py` offers those with a spectrum in each column or row, and
`long.py` that with one value in each row. `choosing.py` weighs them in points of evidence.

In this package a title is the text that heads a column, a label is the cell that says which band a
row is, and a word is any cell that is neither a number nor empty.
"""
