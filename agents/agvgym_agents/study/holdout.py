"""Dividing a plant's log, so that a dispatcher is judged on days that it has never met."""

import numpy as np

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY

# More than a day, or full batteries at the start would teach it not to charge; and a little busier than the log.
TRAINING_SCENARIOS = {"hours": 36, "pace": (1, 1.15)}


def split_log(plant: Plant) -> tuple[Plant, Plant, Plant]:
    """The first days to train on, a seventh to pick the checkpoint, and the last fifth to test."""
    plant.require_orders()
    days = np.unique([order.release // DAY for order in plant.orders])
    if len(days) < 4:
        raise InputError(
            f"{plant.name}: the log has orders on {len(days)} day(s), and training needs 4: "
            "to learn from, to pick the best policy, and two to test it"
        )
    tested, picking = max(len(days) // 5, 2), max(len(days) // 7, 1)
    first, second = DAY * days[-tested - picking], DAY * days[-tested]
    return _between(plant, 0, first), _between(plant, first, second), _between(plant, second, np.inf)


def _between(plant: Plant, start: float, end: float) -> Plant:
    orders = [order for order in plant.orders if start <= order.release < end]
    part = plant.meeting(orders, [stop for stop in plant.stops if stop.end > start and stop.start < end])
    return part.model_copy(update={"name": plant.name})
