"""Figures for a report, as PNG, PDF or SVG. Matplotlib is imported only when one is drawn."""
