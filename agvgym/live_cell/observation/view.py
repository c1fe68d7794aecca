"""A live cell's `rows()` and `state()`, and who is asked."""

from typing import Any

import numpy as np

from agvgym.environments.views import View, first, items, only, pick
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.state import CHARGE, FETCH, IDLE, SETTING_UP, START, State
from agvgym.shop.observation.view import families_of, fleet_of, share_left, work_of

KINDS = "start", "fetch", "charge", "wait"


def rows(live: State) -> View:
    rows, asked, places = live.rows, live.clock["asked"][:, None], live.cell["places"][:, None]
    has_job, is_machine = (rows["kind"] == START) | (rows["kind"] == FETCH), asked < places
    return {
        "kind": rows["kind"],
        "job": only(has_job, rows["job"]),
        "operation": only(has_job, pick(live.steps["operation"], pick(live.options["step"], rows["option"]))),
        "machine": only(has_job | is_machine, np.where(has_job, pick(live.options["place"], rows["option"]), asked)),
        "vehicle": only(~is_machine, np.broadcast_to(asked - places, rows.shape)),
        "level": only(rows["kind"] == CHARGE, rows["level"]),
    }


def state(live: State) -> View:
    cell, jobs, now = live.cell, live.jobs, live.clock["now"]
    counted = first(cell["jobs"])
    arrived = counted & (live.routes["release"][:, : counted.shape[1]] <= now[:, None])
    fleet = first(cell["vehicles"])
    vehicles = pick(live.resources, cell["places"][:, None] + np.arange(fleet.shape[1]))

    def activity(resources: np.ndarray) -> View:
        is_idle = resources["doing"] == IDLE
        free = np.where(is_idle, now[:, None], np.maximum(resources["expected"], now[:, None]))
        free = free + (resources["doing"] == SETTING_UP) * resources["work"]
        return {"idle": is_idle, "free": free, "down": resources["down"] > 0}

    return (
        {"now": now}
        | work_of(live, live.routes, arrived, live.log)[0]
        | items("job", arrived, next=jobs["step"] - live.routes["first_step"], place=jobs["place"])
        | items("machine", first(cell["places"]), **activity(live.resources))
        | families_of(live, live.first_places["table"], live.resources["family"])
        | items("vehicle", fleet, place=vehicles["place"], level=share_left(cell, live.fleet, vehicles["missing"]))
        | fleet_of(cell, live.fleet)
        | items("vehicle", fleet, **activity(vehicles))
    )


def agents(scenario: LiveCell) -> dict[str, int]:
    return {"machine": len(scenario.cell.locations), "vehicle": scenario.cell.fleet_size}


def most_agents(generator: Any) -> dict[str, int]:
    return {"machine": generator.machines[1] + 3, "vehicle": generator.vehicles[1]}  # with load, unload and charger


def asked(live: State) -> tuple[str, int]:
    asked, places = int(live.clock["asked"]), int(live.cell["places"])
    return ("machine", asked) if asked < places else ("vehicle", asked - places)
