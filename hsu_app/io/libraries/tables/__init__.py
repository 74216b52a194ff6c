"""Spectra in tables: text or a workbook → a `Grid` → its possible readings → the best one."""
