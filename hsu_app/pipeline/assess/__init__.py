"""How far a result can be trusted: what is measured, and the verdict that is read from it.

`measuring` takes figures from a result, and a `case` adds how that result was made. Each function
in `checks` reads a case and yields `findings`, from which `assessment` makes the verdict.
"""
