"""The cost-based backtracking search of the Quartz paper. The entry point is `search`."""

from quartz_eqsat.backtrack.run import Outcome, Settings, search

__all__ = ["Outcome", "Settings", "search"]
