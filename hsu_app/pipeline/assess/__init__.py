"""How far a result can be trusted: what is measured, and the verdict that is read from it."""
