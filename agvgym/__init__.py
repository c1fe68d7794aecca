"""Scheduling problems of automated guided vehicles: instances, checkers and Gymnasium environments."""

from importlib import import_module
from types import ModuleType

from agvgym.api import check, generate, measure, save, save_schedule
from agvgym.errors import InputError, RuleError
from agvgym.formats.loading import load
from agvgym.problems import register_environments
from agvgym.shop.problem.guide_paths import travel_matrix
from agvgym.tasks import register_tasks

__all__ = ["InputError", "RuleError", "check", "generate", "load", "measure", "save", "save_schedule", "travel_matrix"]

register_environments()
register_tasks()


def __getattr__(name: str) -> ModuleType:
    """These two bring the compiler with them, so they load on first use."""
    if name not in ("wrappers", "pettingzoo"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
