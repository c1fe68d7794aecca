"""Random shops that cover what real cells look like."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.data.instance import Number
from agvgym.core.jit import inline, kernel, take
from agvgym.core.kernels.chance import between, count, happens, pick, uniform
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.environments.generator import CompiledGenerator, Counts, Ratios, Share
from agvgym.errors import refuse_beyond
from agvgym.shop.generator.extras import draw_costs, draw_setups, draw_weights, make_plain, read_extras
from agvgym.shop.generator.layouts import draw_travel
from agvgym.shop.generator.routings import LOAD, draw_jobs
from agvgym.shop.generator.transport import LEVELS, draw_plain_fleet, draw_transport_extras, read_transport
from agvgym.shop.problem.consistency import MOST_LOCATIONS
from agvgym.shop.problem.instance import WEIGHTS, Cell, Fleet
from agvgym.shop.simulation.pack import blank, drawn_name
from agvgym.shop.simulation.prepare import prepare
from agvgym.shop.simulation.state import State


class _ShopGenerator(CompiledGenerator):
    """Job shops and flow shops, rigid or flexible, on four kinds of floor."""

    jobs: Counts = (5, 8)
    machines: Counts = (3, 6)
    operations: Counts = (2, 5)  # of one job
    choices: Counts = (1, 3)  # the most machines that one operation lists
    vehicles: Counts = (1, 3)
    travel_ratio: Ratios = (0.2, 1.1)  # mean travel time over mean processing time
    # The shares of instances that have each of these:
    transport: Share = 0.95
    unload: Share = 0.35
    battery: Share = 0.25
    due_dates: Share = 0.05
    setups: Share = 0.0  # 1 if only `families` or `setup_ratio` is given
    weights: Share = 0.0  # of the jobs, with due dates and a cost of tardiness
    costs: Share = 0.0  # any of the others
    unlike_vehicles: Share = 0.0  # in speed, battery, payload and price
    handling: Share = 0.0
    masses: Share = 0.0  # of the jobs, which then take more energy to carry
    levels: Share = 0.0  # below full, to which a vehicle may charge
    energy: Share = 0.0  # as a cost
    piles: Annotated[int, Field(ge=0, le=2)] = 0  # with 0, each instance draws one, two or enough
    longest_range: Annotated[Number, Field(ge=1, le=3)] = 3.0  # of a battery, in its floor's longest possible trips
    families: Counts = (2, 4)
    setup_ratio: Ratios = (0.2, 1.0)  # mean setup time over mean processing time

    @model_validator(mode="before")
    @classmethod
    def _imply_setups(cls, data: Any) -> Any:
        return {"setups": 1} | data if isinstance(data, dict) and data.keys() & {"families", "setup_ratio"} else data

    @property
    def max_rows(self) -> int:
        moves = self.jobs[1] * min(self.choices[1], self.machines[1])
        return max(moves, (1 + self._most_levels) * self.vehicles[1] + 1)

    @property
    def _most_levels(self) -> int:
        return len(LEVELS) if self.levels else 1

    def _fields(self) -> dict[str, Any]:
        return {"own_price": NONE} | self.model_dump()  # one layout, so one kernel serves cells and fleets

    def blank(self) -> State:
        steps, places = self.jobs[1] * (self.operations[1] + 1), self.machines[1] + 3
        options = steps * min(self.choices[1], self.machines[1])
        refuse_beyond(MOST_LOCATIONS - 3, machines=self.machines[1])
        tables = (places, self.families[1] + 1, self.families[1] + 1) if self.setups else (1, 1, 1)
        self.refuse_above(options + places**2 + math.prod(tables))
        sizes = self.jobs[1], steps, options, places, self.vehicles[1], 2, self.max_rows
        return blank(*sizes, np.ones(self._most_levels), np.zeros(tables))

    def fill(self, batch: State, which: np.ndarray, seeds: np.ndarray) -> None:
        _fill(batch, which, seeds, self._settings, np.empty((3, max(self.machines[1] + 3, self.operations[1]))))

    @property
    def _weight_of_costs(self) -> float:
        return 1.0

    def _shop(self, state: State) -> dict[str, Any]:
        cell, options = state.cell, state.options[["place", "time", "unloads"]][: state.cell["options"]].tolist()
        stops = [options[first:end] for first, end in state.steps[["first_option", "end_option"]].tolist()]
        operations = [{drawn_name(place): time for place, time, unloads in stop if not unloads} for stop in stops]
        jobs = [
            {"operations": list(filter(None, operations[first:end])), "due": None if due == NEVER else due}
            for first, end, due in state.jobs[["first_step", "end_step", "due"]][: cell["jobs"]].tolist()
        ]
        shop: dict[str, Any] = {"jobs": jobs} | read_extras(state, jobs, self._weight_of_costs)
        last, _, unloads = options[-1]
        return shop | read_transport(state, jobs, last if unloads else None, WEIGHTS[1]) if cell["vehicles"] else shop


class CellGenerator(_ShopGenerator):
    def read(self, state: State) -> Cell:
        return Cell(**self._shop(state))


class FleetGenerator(_ShopGenerator):
    vehicles: Counts = (3, 8)  # the most that may be used
    transport: Share = 1.0
    battery: Share = 0.6
    own_price: Share = 0.3  # of instances that state a vehicle's cost, rather than take the default

    @property
    def _weight_of_costs(self) -> float:
        return WEIGHTS[0]

    def read(self, state: State) -> Fleet:
        fleet, price = Fleet(**self._shop(state)), state.cell["vehicle_price"]
        if fleet.vehicle_price == price or not state.cell["alike"]:
            return fleet
        return fleet.model_copy(update={"vehicle_cost": float(round(price / WEIGHTS[1]))})


class _Floor(NamedTuple):
    unload: int  # a place, or NONE
    charger: int
    places: int


@kernel
def _fill(batch: State, which: np.ndarray, seeds: np.ndarray, settings: Record, scratch: np.ndarray) -> None:
    for position, index in enumerate(which):
        shop, rng = take(batch, index), seeds[position : position + 1]
        machines, time = count(rng, settings.machines), between(rng, (8.0, 50.0))
        drive = time * between(rng, settings.travel_ratio) * happens(rng, settings.transport)
        floor = _draw_floor(rng, settings, machines, drive > 0)
        draw_jobs(rng, shop, settings, machines, time, floor.unload, scratch)
        _draw_transport(rng, shop, settings, floor, drive, scratch)
        shop.cell.tardiness_cost, shop.cell.makespan_weight, shop.cell.vehicle_price = 0.0, 1.0, 0.0
        if happens(rng, settings.due_dates):
            _draw_due_dates(rng, shop, machines, drive)
        if settings.own_price != NONE:
            _draw_price(rng, shop, settings.own_price)
        _draw_extras(rng, shop, settings, machines, time, drive)
        prepare(shop, 0.0)


@inline
def _draw_extras(rng: np.ndarray, shop: State, settings: Record, machines: int, time: float, drive: float) -> None:
    """They are drawn last, so that a seed gives the same shop with them and without."""
    make_plain(shop)
    if happens(rng, settings.setups):
        draw_setups(rng, shop, count(rng, settings.families), time * between(rng, settings.setup_ratio))
    if happens(rng, settings.weights):
        _draw_due_dates(rng, shop, machines, drive)
        draw_weights(rng, shop)
    if happens(rng, settings.costs):
        draw_costs(rng, shop, machines, time)
    if drive:
        draw_transport_extras(rng, shop, settings, drive)


@inline
def _draw_floor(rng: np.ndarray, settings: Record, machines: int, transport: bool) -> _Floor:
    """Unloading and charging are each at the load station, or at a place of their own."""
    unload, charger, places = NONE, NONE, 1 + machines
    if transport and happens(rng, settings.unload):
        unload = pick(rng, (LOAD, places))
        places += unload == places
    if transport and happens(rng, settings.battery):
        charger = pick(rng, (LOAD, places))
        places += charger == places
    return _Floor(unload, charger, places)


@inline
def _draw_transport(
    rng: np.ndarray, shop: State, settings: Record, floor: _Floor, drive: float, scratch: np.ndarray
) -> None:
    cell, travel = shop.cell, shop.travel[: floor.places, : floor.places]
    cell.places, cell.load, cell.vehicles = floor.places, LOAD, 0
    travel[:] = 0.0
    if drive:
        draw_travel(rng, travel, drive, scratch)
        fewest, most = settings.vehicles[0], settings.vehicles[1]
        cell.vehicles = fewest + (most + 1 - fewest) * (uniform(rng) + uniform(rng)) / 2
    cell.has_battery, cell.charger = floor.charger != NONE, max(floor.charger, 0)
    draw_plain_fleet(rng, shop, settings)
    for place in shop.places:
        place.first_free = 0.0


@inline
def _draw_due_dates(rng: np.ndarray, shop: State, machines: int, drive: float) -> None:
    cell = shop.cell
    crowding = 1 + cell.jobs / (min(machines, 2 * cell.vehicles) if cell.vehicles else machines)
    for job in shop.jobs[: cell.jobs]:
        work = 0.0
        for step in shop.steps[job.first_step : job.end_step]:
            work += shop.options[step.first_option].time + drive
        job.due = np.rint(work * between(rng, (1.0, crowding)))
    cell.tardiness_cost = pick(rng, (0.0, 0.2, 1.0))


@inline
def _draw_price(rng: np.ndarray, shop: State, own_price: float) -> None:
    """A share of the work, or else the default of `Fleet`."""
    cell, work, operations, driving = shop.cell, 0.0, 0, 0.0
    for step in shop.steps[: cell.steps]:
        shortest = NEVER
        for option in shop.options[step.first_option : step.end_option]:
            shortest = min(shortest, option.time)
        work, operations = work + shortest, operations + (shortest > 0)
    for origin, destination in np.ndindex(cell.places, cell.places):
        driving += shop.travel[origin, destination]
    cell.makespan_weight, cell.vehicle_price = WEIGHTS[0], WEIGHTS[1] * (work + driving) / operations
    if happens(rng, own_price):
        cell.vehicle_price = WEIGHTS[1] * np.rint(work * between(rng, (0.02, 0.3)))
