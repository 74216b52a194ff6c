"""How many planted one-line faults the tests catch. See `python -m benchmarks.mutation --help`.

mutmut's operators make the faults. Its own runner is not used: that passes over decorated
functions and constants, which here are the kernels, the properties and every threshold.
"""
