"""Whatever makes decisions for agvgym: rules, exact solvers, metaheuristics and learned policies."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agvgym_agents.bench.run import benchmark
    from agvgym_agents.driving.live.dispatcher import Dispatcher
    from agvgym_agents.learning.policy.attention_policy import AttentionPolicy
    from agvgym_agents.learning.policy.buffer import RowBuffer
    from agvgym_agents.learning.policy.row_policy import RowPolicy
    from agvgym_agents.learning.policy.storage import load_policy
    from agvgym_agents.learning.run.training import train
    from agvgym_agents.learning.vec_env import make_sb3_env
    from agvgym_agents.solvers.grid.sites import rate_sites
    from agvgym_agents.solvers.shop.size_fleet import size_fleet
    from agvgym_agents.solving.result import Result
    from agvgym_agents.solving.run import solve
    from agvgym_agents.suite.run import run_suite
    from agvgym_agents.suite.verify import verify_suite

__all__ = [
    "AttentionPolicy",
    "Dispatcher",
    "Result",
    "RowBuffer",
    "RowPolicy",
    "benchmark",
    "load_policy",
    "make_sb3_env",
    "rate_sites",
    "run_suite",
    "size_fleet",
    "solve",
    "train",
    "verify_suite",
]

# Imported on first use: torch alone takes longer to load than a rule takes to answer.
_MODULES = {
    "AttentionPolicy": "learning.policy.attention_policy",
    "Dispatcher": "driving.live.dispatcher",
    "Result": "solving.result",
    "RowBuffer": "learning.policy.buffer",
    "RowPolicy": "learning.policy.row_policy",
    "benchmark": "bench.run",
    "load_policy": "learning.policy.storage",
    "make_sb3_env": "learning.vec_env",
    "rate_sites": "solvers.grid.sites",
    "run_suite": "suite.run",
    "size_fleet": "solvers.shop.size_fleet",
    "solve": "solving.run",
    "train": "learning.run.training",
    "verify_suite": "suite.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
