"""Scheduling problems of automated guided vehicles: instances, checkers and Gymnasium environments."""

from agvgym.api import check, generate, load, measure, save, save_schedule
from agvgym.errors import InputError, RuleError
from agvgym.problems import register_environments
from agvgym.shop.problem.guide_paths import travel_matrix

__all__ = ["InputError", "RuleError", "check", "generate", "load", "measure", "save", "save_schedule", "travel_matrix"]

register_environments()
