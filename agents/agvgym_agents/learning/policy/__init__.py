"""The policy: its network, its files, and solving with it."""

from typing import Any


def __getattr__(name: str) -> Any:
    """Models that users saved with SB3 look for their class under this module's name."""
    if name != "RowPolicy":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from agvgym_agents.learning.policy.row_policy import RowPolicy

    return RowPolicy
