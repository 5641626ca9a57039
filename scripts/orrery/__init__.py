"""Runs Orrery, and gives its results as data frames. Only the names in `__all__` are public."""

from .api.planning import Plan, plan
from .api.running import run
from .api.sweeping import sweep
from .errors import OrreryError, OrreryWarning
from .results import Results, load

__all__ = ["OrreryError", "OrreryWarning", "Plan", "Results", "load", "plan", "run", "sweep"]
