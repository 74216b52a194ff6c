"""Writing images and spectra."""
