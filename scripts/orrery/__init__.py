"""Orrery's results as data frames. These three names are public; the modules serve the `orrery` command."""

from .errors import OrreryError
from .results import Results, load

__all__ = ["OrreryError", "Results", "load"]
