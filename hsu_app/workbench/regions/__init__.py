"""Examples, masks, plots and zones as shapes on the maps."""
