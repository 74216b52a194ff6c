"""From a cube and a recipe to a `Result`. The window, the command line and Python share this.

Long steps are generators that yield `Progress` and return their result, so a caller can show
them, or stop them by no longer iterating.
"""
