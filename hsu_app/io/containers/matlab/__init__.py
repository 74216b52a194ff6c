"""MATLAB's files, and the names that people give to the variables in them."""
