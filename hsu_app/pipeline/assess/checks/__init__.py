"""The checks of an assessment, by subject. `assessment.py` lists them in the order of reporting.

A check takes a `Case` and yields a `Finding` for each fault, or nothing. docs/trust.md has a table
of them all.

Unless a comment says otherwise, the limits were chosen on the results that docs/benchmarks.md calls
tuned on, so that those with an error above 0.1 in their fractions are not called good.
"""
