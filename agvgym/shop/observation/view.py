"""A shop's `rows()` and `state()`."""

from typing import Any

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.kernels.records import NONE
from agvgym.environments.views import View, first, items, matrix, only, pick
from agvgym.shop.simulation.rows import CARRY, CHARGE
from agvgym.shop.simulation.state import State

KINDS = "move", "process", "carry", "charge", "hold"


def rows(shop: State) -> View:
    rows = shop.rows
    step = pick(shop.options["step"], rows["option"])
    return {
        "kind": rows["kind"],
        "job": rows["job"],
        "operation": pick(shop.steps["operation"], step),
        "machine": pick(shop.options["place"], rows["option"]),
        "vehicle": only((rows["kind"] == CARRY) | (rows["kind"] == CHARGE), rows["vehicle"]),
        "start": rows["start"],
        "end": rows["end"],
        "level": only(rows["kind"] == CHARGE, rows["charge_level"]),
    }


def state(shop: State) -> View:
    cell, jobs, vehicles, visits = shop.cell, shop.jobs, shop.vehicles, shop.visits
    of_jobs = {"next": jobs["step"] - jobs["first_step"], "place": jobs["place"], "ready": jobs["ready"]}
    work, known = work_of(shop, jobs, first(cell["jobs"]), visits)
    return (
        work
        | items("job", first(cell["jobs"]), **of_jobs)
        | items("operation", known, end=only(visits["start"] != NONE, visits["start"] + _times_taken(shop)))
        | items("machine", first(cell["places"]), free=shop.places["free"])
        | families_of(shop, shop.places["table"], shop.places["family"])
        | items(
            "vehicle",
            first(cell["vehicles"]),
            place=vehicles["place"],
            free=vehicles["free"],
            level=share_left(cell, vehicles, vehicles["missing"]),
        )
        | fleet_of(cell, vehicles)
    )


def work_of(shop: Any, routes: np.ndarray, known_jobs: np.ndarray, visits: np.ndarray) -> tuple[View, np.ndarray]:
    """The data and the schedule of the jobs that are known, and which steps are theirs. It serves the live cell too."""
    cell, steps, options = shop.cell, shop.steps, shop.options
    counted = first(cell["steps"])
    known = counted & pick(known_jobs, steps["job"][:, : counted.shape[1]])
    counted = first(cell["options"])
    known_options = counted & pick(known, options["step"][:, : counted.shape[1]])
    carried = visits["vehicle"] != NONE
    view = items("job", known_jobs, **{name: routes[name] for name in ("release", "due", "weight", "mass")}) | items(
        "operation",
        known,
        job=steps["job"],
        number=steps["operation"],
        family=pick(options["family"], steps["first_option"]).astype(int) - 1,
        machine=visits["place"],
        start=visits["start"],
        vehicle=visits["vehicle"],
        pickup=only(carried, visits["pickup"]),
    )
    view |= items("option", known_options, operation=options["step"], machine=options["place"], time=options["time"])
    return view | {"travel": matrix(shop.travel, cell["places"], cell["places"])}, known


def families_of(shop: Any, tables: np.ndarray, families: np.ndarray) -> View:
    """What each machine is set up for, and its setups: machine × from × to. It serves the live cell too."""
    places, named = first(shop.cell["places"]), first(shop.cell["families"])
    setups = pick(shop.setups, tables[:, : places.shape[1]])[:, :, 1 : 1 + named.shape[1], 1 : 1 + named.shape[1]]
    is_there = places[:, :, None, None] & named[:, None, :, None] & named[:, None, None]
    return items("machine", places, family=families.astype(int) - 1) | {"setups": only(is_there, setups)}


def fleet_of(cell: np.ndarray, vehicles: np.ndarray) -> View:
    """What sets the vehicles apart. It serves the live cell too."""
    max_mass, price = vehicles["payload"] / allowance(1, 1), vehicles["price"] * cell["vehicle_price"][:, None]
    facts = {"speed": vehicles["speed"], "capacity": vehicles["capacity"], "max_mass": max_mass, "price": price}
    return items("vehicle", first(cell["vehicles"]), **facts)


def share_left(cell: np.ndarray, vehicles: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Of the energy above the reserve."""
    usable = vehicles["capacity"][:, : missing.shape[1]] - cell["reserve"][:, None]
    drains = (cell["power"][:, None] > 0) & (usable > 0)
    return np.where(drains, 1 - missing / np.where(drains, usable, 1), 1.0)


def _times_taken(shop: State) -> np.ndarray:
    """Of each step, on the machine that it got."""
    counted, times = first(shop.cell["options"]), np.zeros(shop.visits.shape)
    options = np.broadcast_to(shop.options[:, : counted.shape[1]], counted.shape)
    copies, taken = np.nonzero(counted & (pick(shop.visits["place"], options["step"]) == options["place"]))
    times[copies, options["step"][copies, taken]] = options["time"][copies, taken]
    return times
