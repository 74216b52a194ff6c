"""Controls and plots that several panels use."""
