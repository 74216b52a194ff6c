"""The `hsu` command."""

from hsu_app.cli.dispatch import main

__all__ = ["main"]
