"""Which pixels and bands to use, and the samples to learn from."""
