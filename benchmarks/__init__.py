"""Measurements of hsu beside its peers. See docs/benchmarks.md."""
