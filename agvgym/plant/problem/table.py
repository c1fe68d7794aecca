"""A history as the rows of a table, one an order."""

from typing import Any

from agvgym.core.data.calendar import date_of
from agvgym.core.data.instance import Solution
from agvgym.plant.problem.instance import Plant


def tabulate(plant: Plant, solution: Solution) -> list[dict[str, Any]]:
    rows, unstated = [], {"name"} if any(order.weight != 1 for order in plant.orders) else {"name", "weight"}
    for service in sorted(solution["orders"], key=lambda service: service["order"]):
        order = plant.orders[service["order"]]
        done = service["drop"] + plant.stations[order.destination].time
        times = {
            "pickup": service["pickup"],
            "drop": service["drop"],
            "done": done,
            "service_time": done - order.release,
        }
        facts = {"order": order.name or service["order"], **order.model_dump(by_alias=True, exclude=unstated)}
        rows.append(facts | {"vehicle": service["vehicle"]} | {key: round(time, 3) for key, time in times.items()})
        if plant.start:
            rows[-1] |= {f"{key}_date": date_of(plant.start, "seconds", rows[-1][key]) for key in ("release", "done")}
    return rows
