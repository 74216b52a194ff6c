"""Comparing spectra: resampling, library matching, and the names that follow."""
