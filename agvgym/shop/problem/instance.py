"""A shop's data, checked on construction."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, Self

from pydantic import Field, model_validator

from agvgym.core.data.calendar import Moment, TimeUnit
from agvgym.core.data.instance import Amount, Instance
from agvgym.core.data.tolerance import typical
from agvgym.shop.problem import consistency, reach
from agvgym.shop.problem.costs import ANY_MACHINE, Costs
from agvgym.shop.problem.parts import Battery, Job, Vehicle, Vehicles, VehicleState

WEIGHTS = 2 / 3, 1 / 3  # of the makespan and of the fleet, by default
_PLAIN_VEHICLE = Vehicle()


@lru_cache(maxsize=1024)
def _nameless(vehicle: Vehicle) -> Vehicle:
    return vehicle.model_copy(update={"name": None})


class Shop(Instance):
    locations: tuple[str, ...] = ()
    travel: tuple[tuple[Amount, ...], ...] | None = None
    load: str | None = None
    unload: str | None = None
    jobs: tuple[Job, ...] = Field(min_length=1, max_length=100_000)
    vehicles: Vehicles = 0  # a list, or the number of plain ones
    handling: Amount = 0  # the time of each pickup, and of each drop
    battery: Battery | None = None
    costs: Costs = Costs()
    setups: dict[str, dict[str, dict[str, Amount]]] = {}  # noqa: RUF012  # by machine, from and to
    # For tables and pictures: the unit of all times, and the date of time 0.
    time_unit: TimeUnit | None = None
    start: Moment | None = None
    # The state of a plant that is already running.
    machine_free: dict[str, Amount] = {}  # noqa: RUF012
    machine_family: dict[str, str] = {}  # noqa: RUF012
    vehicle_states: tuple[VehicleState, ...] = ()
    pile_free: tuple[Amount, ...] = ()  # for each pile that is in use

    @property
    def prices(self) -> Costs:
        """What a unit of each amount adds to the objective."""
        return self.costs.times(self._weight_of_costs)

    @property
    def _weight_of_costs(self) -> float:
        return 1.0

    @property
    def makespan_weight(self) -> float:
        return self._weight_of_costs * self.costs.makespan

    @property
    def families(self) -> list[str]:
        """Those that operations have or machines begin with, in the order in which they first appear."""
        named = (name for job in self.jobs for name in (job.family if isinstance(job.family, tuple) else [job.family]))
        return [name for name in dict.fromkeys([*named, *self.machine_family.values()]) if name is not None]

    def setups_of(self, machine: str) -> dict[str, dict[str, float]]:
        return self.setups.get(machine, self.setups.get(ANY_MACHINE, {}))

    def setup_time(self, machine: str, before: str | None, after: str | None) -> float:
        return self.setups_of(machine).get(before, {}).get(after, 0.0)  # type: ignore[arg-type]

    @property
    def longest_setup(self) -> float:
        return max(
            (time for table in self.setups.values() for row in table.values() for time in row.values()), default=0.0
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has no setups, no weights that count, and no costs but the makespan and tardiness."""
        weighs = self.prices.tardiness and any(job.weight != 1 for job in self.jobs)
        return not (self.setups or self.prices.go_beyond_time or weighs)

    @property
    def has_plain_transport(self) -> bool:
        """Whether its vehicles are all plain, with no handling time, and charge to full whatever they carry."""
        has_plain_battery = not self.battery or (self.battery.levels == (1,) and not self.battery.mass_consumption)
        return set(self.kinds) <= {_PLAIN_VEHICLE} and not self.handling and has_plain_battery

    @property
    def fleet(self) -> tuple[Vehicle, ...]:
        return tuple(map(self.vehicle, range(self.fleet_size)))

    @property
    def fleet_size(self) -> int:
        return self.vehicles if isinstance(self.vehicles, int) else len(self.vehicles)

    @property
    def kinds(self) -> list[Vehicle]:
        """The vehicles that differ, in the order in which they first appear."""
        return list(dict.fromkeys([_PLAIN_VEHICLE][: self.vehicles] if isinstance(self.vehicles, int) else self.fleet))

    @property
    def starts_alike(self) -> bool:
        """Whether any vehicle that has not worked yet can stand for another."""
        return not self.vehicle_states and len(self.kinds) < 2

    def vehicle(self, index: int) -> Vehicle:
        """Without its name, so that vehicles of one kind are equal."""
        return _PLAIN_VEHICLE if isinstance(self.vehicles, int) else _nameless(self.vehicles[index])

    def vehicle_name(self, index: int) -> str | None:
        return None if isinstance(self.vehicles, int) else self.vehicles[index].name

    def capacity_of(self, vehicle: Vehicle) -> float:
        return vehicle.capacity or self.battery.capacity if self.battery else 0.0

    def price_of(self, vehicle: Vehicle) -> float:
        """What it adds to the objective if it is used."""
        return 0.0

    @property
    def vehicle_price(self) -> float:
        """That of the dearest vehicle."""
        return max(map(self.price_of, self.kinds or [_PLAIN_VEHICLE]))

    @property
    def machines(self) -> list[str]:
        """The locations that some operation lists. Without `locations`, M2 comes before M10."""
        listed = {machine for job in self.jobs for operation in job.operations for machine in operation}
        if self.locations:
            return [location for location in self.locations if location in listed]
        return sorted(listed, key=lambda machine: (len(machine), machine))

    @property
    def typical_time(self) -> float:
        """The size against which times are compared."""
        operations = (time for job in self.jobs for operation in job.operations for time in operation.values())
        speed = max((vehicle.speed for vehicle in self.kinds), default=1)
        return typical([*operations, *(time / speed for row in self.travel or () for time in row)])

    @property
    def longest_drive(self) -> float:
        """By the slowest vehicle."""
        return max(map(max, self.travel)) / min(vehicle.speed for vehicle in self.kinds) if self.travel else 0.0

    @property
    def greatest_power(self) -> float:
        return self.power(max(job.mass for job in self.jobs))

    def origin(self, job: int) -> str:
        return str(self.jobs[job].location or self.load)

    def vehicle_start(self, vehicle: int) -> tuple[str, float, float]:
        """A vehicle's first location, battery level and time of being free."""
        state = self.vehicle_states[vehicle] if self.vehicle_states else VehicleState()
        full = self.capacity_of(self.vehicle(vehicle))
        return str(state.location or self.load), full if state.level is None else state.level, state.free

    def missing_at_start(self, vehicle: int) -> float:
        """The energy that a vehicle's battery lacks at first."""
        return max(self.capacity_of(self.vehicle(vehicle)) - self.vehicle_start(vehicle)[1], 0.0)

    @property
    def settled_by(self) -> float:
        """When all that the starting state holds back is free."""
        times = [*(job.release for job in self.jobs), *(state.free for state in self.vehicle_states)]
        return max([*times, *self.machine_free.values(), *self.pile_free])

    @property
    def scarce_piles(self) -> int:
        """The number of piles, or 0 if no vehicle could ever have to wait for one."""
        piles = (self.battery and self.battery.piles) or 0
        return piles if piles < self.fleet_size + len(self.pile_free) else 0

    def travel_time(self, origin: str, destination: str) -> float:
        assert self.travel is not None
        return self.travel[self.locations.index(origin)][self.locations.index(destination)]

    def driving_time(self, vehicle: Vehicle, origin: str, destination: str) -> float:
        return self.travel_time(origin, destination) / vehicle.speed

    def power(self, mass: float = 0.0) -> float:
        """The energy that a unit of driving time takes, with a load of that mass."""
        return self.battery.consumption + self.battery.mass_consumption * mass if self.battery else 0.0

    def unused(self) -> Iterator[str]:
        return consistency.unused(self)

    @model_validator(mode="after")
    def _check(self) -> Self:
        consistency.check(self)
        reach.check(self)
        return self


class Cell(Shop):
    """A flexible job shop whose vehicles charge. By default the objective is the makespan."""

    problem: Literal["cell"] = "cell"


class Fleet(Shop):
    """The same shop, where each vehicle used has a price. `vehicles` is the most that may be."""

    problem: Literal["fleet"] = "fleet"
    weights: tuple[Amount, Amount] = WEIGHTS
    vehicle_cost: Amount | None = None

    @property
    def _weight_of_costs(self) -> float:
        return self.weights[0]

    def price_of(self, vehicle: Vehicle) -> float:
        if (cost := self.vehicle_cost if vehicle.cost is None else vehicle.cost) is not None:
            return self.weights[1] * cost
        # The ratio by which Mousavi et al. (2017) bring the two objectives to one scale.
        times = [min(operation.values()) for job in self.jobs for operation in job.operations]
        return self.weights[1] * (sum(times) + sum(map(sum, self.travel or ()))) / (len(times) or 1)
