"""The command: arguments in, reports out."""

from xgravdepth.cli.commands import main

__all__ = ["main"]
